// The data that `src/page/` puts into a page. A field that names a node, street, pod, provider or
// word holds its position in the list of those.

interface PageData {
  summary: Summary;
  business: [totals: TextTable, providers: TextTable] | null;
  notes: string[];
  activity: Activity | null;
  charts: Charts;
  map: MapData;
  replay: ReplayData;
  comparison: Comparison;
  methods: [variant: string, label: string][];
  cases: TextTable;
  partners: CoalitionText | null;
  sweep: Sweep;
  findings: SweepText;
  stages: LoadStage[];
  live: { providers: string[]; currency: string | null };
}

interface TextTable {
  headings: string[];
  labels: number;
  rows: string[][];
}

type Activity =
  & { start_s: number; step_s: number }
  & Record<"delivering" | "handling" | "empty" | "charging" | "queued", number[]>;

interface Figures {
  orders: number;
  delivered: number;
  late: number;
  unroutable: number;
  stranded: number;
  on_time: number | null;
  distance_ratio: number | null;
  median_delivery_s: number | null;
  operating_cost?: number;
  cost_per_order?: number;
  peak_pods: number;
  pods_used?: number;
  alone_cost: number;
  total_cost: number;
  transfers: number;
  saving: number;
  mean_delay_s: number;
}

interface Summary extends Figures {
  meetings: number;
  platoons: number;
  cross_provider_platoons: number;
  duration_s: number;
  providers: (Figures & { name: string })[];
  seed: number;
  network: { traffic?: string };
  rules: { method: string; cost: "density" | "length" | "time" | "money" };
  costs?: { currency: string };
  baseline?: Figures;
}

interface Histogram {
  zeros: number;
  start: number;
  step: number;
  counts: number[];
  median: number;
}

interface Charts {
  savings: Histogram;
  waits: Histogram;
  sizes: [oneProvider: number, several: number][];
}

interface MapData {
  nodes: [name: string, x: number, y: number, joins: number, splits: number][];
  streets: [
    from: number,
    to: number,
    lane: number,
    length: number,
    density: number,
    pods: number,
    bends: number[],
  ][];
  lights: number[];
  depots: [provider: number, node: number][];
  metres_per_unit: number | null;
  caveats: string[];
  heat: string[];
  blues: string[];
}

type StepRow = [kind: number, provider: number | null, reason: number, figures: number[]];

interface ReplayData {
  /** First the followed orders, then the followed empty trips, and then their other partners. */
  pods: [id: string, provider: number, isEmpty: 0 | 1][];
  /** Of the followed moves, in a run with fleets. */
  starts: ([start: number, vehicle: string] | null)[];
  trips: [
    origin: number,
    destination: number,
    status: string,
    release: number,
    arrival: number | null,
    delay: number | null,
    wait: number,
    length: number,
    aloneCost: number,
    price: number,
    transfers: number,
  ][];
  legs: [depart: number, arrive: number, pods: number[], streets: number[]][];
  talks: [time: number, node: number, pods: number[], steps: StepRow[]][];
  words: string[];
}

interface Estimate {
  mean: number;
  margin: number | null;
}

interface ComparisonRow extends Record<"total_cost" | "saving" | "delay_s" | "wait_s", Estimate> {
  variant: string;
  provider: string | null;
  figures: Record<string, Estimate | undefined>;
  operating_saving?: Estimate;
  gain_from_rivals?: Estimate;
}

interface Comparison {
  seeds: number[];
  seeds_differ: boolean;
  orders: number;
  rows: ComparisonRow[];
  costs?: { currency: string };
  coalitions?: Coalitions;
}

interface Coalition extends Record<"saved" | "gain" | "gain_by_leaving", Estimate> {
  members: string[];
}

interface Coalitions {
  providers: { provider: string; over_shapley: Estimate }[];
  groups: Coalition[];
}

interface CoalitionText {
  unit: string;
  decimals: number;
  shares: TextTable;
  verdict: string[];
  notes: string[];
}

interface Varied {
  key: string;
  values: string[];
  numbers: number[] | null;
}

interface SweepPoint {
  /** For each varied key, the position of its value. */
  values: number[];
  saving: Estimate | null;
  pays: "yes" | "unclear" | "no" | null;
  figures: Record<string, Estimate | undefined>;
}

interface Sweep {
  varied: Varied[];
  seeds: number[];
  hurdle: number;
  points: SweepPoint[];
}

interface SweepMeasure {
  key: string;
  title: string;
  unit: string;
  factor: number;
  decimals: number;
}

interface SweepText {
  measures: SweepMeasure[];
  table: TextTable;
  verdict: string[];
  notes: string[];
}

interface LoadStage {
  rate_per_s: number;
  meetings_per_s: number;
  p50_ms: number;
  p99_ms: number;
  p999_ms: number;
  window_ms: number;
  shed: number;
  lost: number;
  invalid: number;
  holds: boolean;
  /** Only a test of a live city has these. */
  orders_per_s?: number;
  late_answers?: number;
  refused?: number;
  withdrawn?: number;
}

type TalkStep = [kind: string, provider: number | null, reason: string, figures: number[]];
type LiveTalk = [meeting: string, time: number, node: string, steps: TalkStep[]];

interface LiveTally {
  orders: number;
  ended: number;
  late: number;
  undelivered: number;
  alone: number;
  paid: number;
}

interface LiveAgent {
  kind: string;
  name: string;
  is_present: boolean;
  silent_s: number | null;
  median_ms: number | null;
  worst_ms: number | null;
  missed: number;
}

/** What the server of a live page answers at `state`. Until a city has a name, only `phase` is there. */
interface LiveState {
  city?: string;
  phase: "starting" | "open" | "closing" | "closed";
  now_s: number;
  speed: number;
  providers: LiveTally[];
  /** What the operator should look into. */
  troubles: string[];
  meetings: number;
  /** From two seconds ago to two seconds ahead, on the wall clock. */
  spells: [from: number, until: number, street: number | null, node: number | null, pods: ReplayData["pods"]][];
  /** Newest first. */
  feed: LiveTalk[];
  agents: LiveAgent[];
  /** The order that was asked for, if it has ended. */
  order: [provider: number, status: string, arrival: number | null, paid: number, alone: number] | null;
}
