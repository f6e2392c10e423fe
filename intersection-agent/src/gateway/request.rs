//! From an arrival, which anyone may have written, to a pod that can be planned.

use std::time::Duration;

use platoon_bus::live::{self, Arrival, Topic};
use platoon_bus::{name_of, token};
use platoon_model::protocol::{self, Route, decode};
use platoon_model::units::Time;
use platoon_model::{Network, NodeId, PodId, ProviderId};

use super::entry::Entry;
use super::settings::{Settings, ms};
use super::standing::Promise;
use platoon_intersection_core::{Member, MemberKind};

const MAX_BYTES: usize = 32 * 1024;
const MAX_ID_BYTES: usize = 64;
const MAX_NAME_BYTES: usize = 256;
const MAX_AVOIDED: usize = 256;

/// Why an arrival gets an error for an answer.
#[derive(Debug)]
pub(super) struct Refusal {
    pub(super) code: &'static str,
    pub(super) message: String,
}

impl Refusal {
    pub(super) fn new(code: &'static str, message: impl ToString) -> Self {
        Self { code, message: message.to_string() }
    }
}

/// A plan that is not yet on record, and the requests that wait for it.
pub(super) struct Unanswered {
    pub(super) entry: Entry,
    pub(super) requests: Vec<Request>,
}

impl Unanswered {
    /// When the first of its pods gives up.
    pub(super) fn expires(&self) -> Option<Time> {
        self.requests.iter().map(|request| request.expires).min()
    }
}

/// An arrival that awaits its answer.
pub(super) struct Request {
    /// The pod's full id.
    pub(super) pod: PodId,
    /// That of its subject.
    pub(super) provider: ProviderId,
    /// The `ID` of its arrival.
    pub(super) arrival: String,
    /// Of its arrival's bytes.
    pub(super) digest: u64,
    pub(super) received: Time,
    /// After this it has gone on without an answer.
    pub(super) expires: Time,
    pub(super) node: NodeId,
    /// Whether it may have come in a platoon.
    pub(super) may_have_company: bool,
    /// Its claim, if a partner has failed to show.
    pub(super) promise: Option<Promise>,
}

/// Reads an arrival as far as it takes to know whose it is to answer.
pub(super) fn locate(payload: &[u8], network: &Network) -> Result<(NodeId, Arrival), Refusal> {
    if payload.len() > MAX_BYTES {
        let message = format!("the arrival has {} bytes; the limit is {MAX_BYTES}", payload.len());
        return Err(Refusal::new("oversized", message));
    }
    let arrival: Arrival = decode(payload)
        .map_err(|error| Refusal::new("malformed", format!("this is no arrival in MessagePack: {error}")))?;
    let node =
        network.require("node", arrival.node.as_str()).map_err(|fault| Refusal::new("invalid", fault))?;
    Ok((node, arrival))
}

impl Request {
    /// The request in an arrival, and its pod as a coordinator takes it.
    pub(super) fn new(
        topic: Topic,
        (node, Arrival { mut pod, route, expires_ms, .. }): (NodeId, Arrival),
        digest: u64,
        network: &Network,
        settings: &Settings,
        now: Time,
    ) -> Result<(Self, Member), Refusal> {
        if topic.tag.len() > MAX_ID_BYTES || pod.id.as_str().len() > MAX_NAME_BYTES {
            let message =
                format!("an arrival's id may have {MAX_ID_BYTES} bytes, and a pod's {MAX_NAME_BYTES}");
            return Err(Refusal::new("malformed", message));
        }
        pod.provider = provider(topic.provider, &pod.provider)?;
        if let Some(fault) = pod.faults(network).first() {
            return Err(Refusal::new("invalid", fault));
        } else if pod.avoid.len() > MAX_AVOIDED {
            return Err(Refusal::new("invalid", format!("a pod may avoid {MAX_AVOIDED} providers at most")));
        }
        pod.id = live::full_id(&pod.provider, &pod.id);

        let claim = route.filter(|route| !route.is_done());
        if claim.as_ref().is_some_and(|route| !route.takes(&pod, node, network)) {
            let message = format!("the route does not take {:?} from this node to its destination", pod.id);
            return Err(Refusal::new("invalid", message));
        }
        // By itself a pod is best off on its own route, and a platoon too large to meet binds nobody.
        let names = |route: &Route| route.legs().map(|(company, _)| company.pods.len()).sum::<usize>();
        let claim = claim.filter(|route| {
            route.company().len() > 1 && names(route) <= usize::from(settings.max_pods).pow(2)
        });
        let expires = now + stay(expires_ms, settings)?.as_secs_f64();
        let (provider, arrival) = (pod.provider.clone(), topic.tag.to_owned());
        let request = Self {
            pod: pod.id.clone(),
            provider,
            arrival,
            digest,
            received: now,
            expires,
            node,
            may_have_company: false,
            promise: None,
        };
        let arrival = protocol::Arrival::new(pod, claim.unwrap_or_default(), now).into();
        Ok((request, Member { arrival, since: now, kind: MemberKind::Client { expires } }))
    }
}

/// The provider that the subject names. A message can only spell out a name that was too long for it.
fn provider(subject: &str, claimed: &ProviderId) -> Result<ProviderId, Refusal> {
    let name = match claimed.as_str() {
        "" => name_of(subject).map(ProviderId::from),
        name => (token(name) == subject).then(|| claimed.clone()),
    };
    name.ok_or_else(|| {
        let message = format!("the subject's token is {subject}, which is not that of provider {claimed:?}");
        Refusal::new("wrong_provider", message)
    })
}

/// How long a pod can be held.
fn stay(expires_ms: Option<f64>, settings: &Settings) -> Result<Duration, Refusal> {
    let Some(left_ms) = expires_ms.map(|end| end - live::unix_ms()) else {
        return Ok(settings.longest_stay());
    };
    if left_ms.is_nan() {
        return Err(Refusal::new("invalid", "expires_ms is NaN"));
    } else if left_ms <= f64::from(settings.window_ms) {
        let message = format!(
            "by the coordinator's clock expires_ms is {left_ms:.0} ms away, and a meeting gathers for {} ms",
            settings.window_ms
        );
        return Err(Refusal::new("expired", message));
    }
    Ok(ms(left_ms as u32).min(settings.longest_stay()))
}
