//! Orders as clients send them.

use std::collections::BTreeMap;

use platoon_model::protocol::decode;
use platoon_model::units::Time;
use platoon_model::{Limits, Network, NodeName, Order, PodId, ProviderId};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::Value;

const MAX_ID_BYTES: usize = 256;
const MAX_AVOIDED: usize = 256;
const MAX_AVOIDED_BYTES: usize = 4096;
/// So many unreadable items of one message get a status each. The rest share one.
const MAX_UNREADABLE: usize = 100;

pub(super) enum Request {
    Order(Box<Submitted>),
    Withdrawal(PodId),
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Withdrawal {
    pub(crate) withdraw: PodId,
}

/// A field that is not known is refused, since it may be a misspelt limit.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Submitted {
    pub(super) id: PodId,
    provider: Option<ProviderId>,
    origin: NodeName,
    destination: NodeName,
    release_s: Option<Time>,
    deadline_s: Option<Time>,
    /// The deadline, counted from the release.
    window_s: Option<f64>,
    max_wait_s: Option<f64>,
    max_detour: Option<f64>,
    max_length_m: Option<f64>,
    max_speed_kmh: Option<f64>,
    min_speed_kmh: Option<f64>,
    avoid: Option<Vec<ProviderId>>,
    #[serde(default)]
    pub(super) own_pod: bool,
}

/// An order's id, as far as it can be read, and why it is refused.
pub(super) type Refusal = (String, String);

impl Submitted {
    pub(crate) fn of(order: &Order, network: &Network) -> Self {
        let Limits { max_wait_s, max_detour, max_length_m, max_speed_kmh, min_speed_kmh, avoid, .. } =
            order.limits.clone();
        Self {
            id: order.id.clone(),
            provider: Some(order.provider.clone()),
            origin: network.node(order.origin).name.clone(),
            destination: network.node(order.destination).name.clone(),
            release_s: Some(order.release_s),
            deadline_s: order.deadline_s,
            window_s: None,
            max_wait_s,
            max_detour,
            max_length_m,
            max_speed_kmh,
            min_speed_kmh,
            avoid,
            own_pod: false,
        }
    }

    /// The limit that it passes, of those that `platoon-city/1` did not have.
    pub(super) fn excess(&self) -> Option<&'static str> {
        let avoided: usize = self.avoid.iter().flatten().map(|name| name.as_str().len()).sum();
        (avoided > MAX_AVOIDED_BYTES).then_some("the names that it avoids have over 4,096 bytes")
    }

    /// The order, with its limits complete and its release no earlier than `earliest`.
    pub(super) fn order(
        &self,
        provider: &ProviderId,
        general: &Limits,
        network: &Network,
        earliest: Time,
    ) -> Result<Order, String> {
        let times = [self.release_s.map(|time| time.0), self.deadline_s.map(|time| time.0), self.window_s];
        let checks = [
            ((1..=MAX_ID_BYTES).contains(&self.id.as_str().len()), "an id has 1 to 256 bytes"),
            (self.provider.as_ref().is_none_or(|named| named == provider), "it names another provider"),
            (
                times.into_iter().flatten().all(|time| time.abs() <= Order::MAX_TIME_S),
                "its times are out of range",
            ),
            (self.deadline_s.is_none() || self.window_s.is_none(), "give deadline_s or window_s, not both"),
            (self.window_s.is_none_or(|window_s| window_s >= 0.0), "window_s is negative"),
            (
                self.avoid.as_ref().is_none_or(|names| names.len() <= MAX_AVOIDED),
                "it avoids over 256 providers",
            ),
        ];
        if let Some((_, cause)) = checks.into_iter().find(|(holds, _)| !holds) {
            return Err(cause.into());
        }
        let node =
            |field, name: &NodeName| network.require(field, name.as_str()).map_err(|fault| fault.cause);
        let (origin, destination) = (node("origin", &self.origin)?, node("destination", &self.destination)?);
        let release_s = self.release_s.map_or(earliest, |time| time.max(earliest));
        let mut order = Order::new(self.id.clone(), provider.clone(), origin, destination, release_s);
        order.deadline_s = self.deadline_s.or(self.window_s.map(|window_s| release_s + window_s));
        let own = &mut order.limits;
        (own.max_wait_s, own.max_detour, own.max_length_m) =
            (self.max_wait_s, self.max_detour, self.max_length_m);
        (own.max_speed_kmh, own.min_speed_kmh) = (self.max_speed_kmh, self.min_speed_kmh);
        own.avoid.clone_from(&self.avoid);
        order.limits = order.limits.or(general);
        order.limits.faults().into_iter().next().map_or(Ok(order), |fault| Err(fault.cause))
    }
}

/// An id, cut to a length that is fit to be repeated.
pub(super) fn shortened(id: &str) -> String {
    id.chars().take(MAX_ID_BYTES).collect()
}

/// What a message asks for. It is one item or a list, as JSON or MessagePack. Unless `is_current`, it is read
/// as `platoon-city/1` read it.
pub(super) fn requests_in(payload: &[u8], is_current: bool) -> Vec<Result<Request, Refusal>> {
    let text = payload.strip_prefix("\u{feff}".as_bytes()).unwrap_or(payload).trim_ascii_start();
    let is_json = text.first().is_none_or(u8::is_ascii);
    let value = match is_json {
        true => serde_json::from_slice(text).map_err(|error| error.to_string()),
        false => decode(payload).map_err(|error| error.to_string()),
    };
    let items = match value {
        Ok(Value::Array(all)) => all,
        Ok(one) => vec![one],
        Err(error) => {
            return vec![Err((
                String::new(),
                format!("the message is neither JSON nor MessagePack: {error}"),
            ))];
        }
    };
    let mut unfit = if is_current && !is_json { non_finite_fields(payload) } else { Vec::new() }.into_iter();
    let (mut requests, mut unreadable) = (Vec::new(), 0);
    for item in items {
        let request = request(item, unfit.next().flatten(), is_current);
        unreadable += usize::from(request.is_err());
        if request.is_ok() || unreadable <= MAX_UNREADABLE || !is_current {
            requests.push(request);
        }
    }
    if is_current && unreadable > MAX_UNREADABLE {
        let reason = format!("{} more items of this message are not orders", unreadable - MAX_UNREADABLE);
        requests.push(Err((String::new(), reason)));
    }
    requests
}

fn request(item: Value, non_finite: Option<String>, is_current: bool) -> Result<Request, Refusal> {
    let id = PodId::deserialize(&item["id"]).map(|id| shortened(id.as_str())).unwrap_or_default();
    let read = match non_finite {
        Some(field) => return Err((id, format!("{field} is not a finite number"))),
        // serde would also take a list for the fields in their order.
        None if !item.is_object() => return Err((id, "an order is a map".into())),
        None if is_current && item.get("withdraw").is_some() => {
            Withdrawal::deserialize(item).map(|it| Request::Withdrawal(it.withdraw))
        }
        None => Submitted::deserialize(item).map(|order| Request::Order(order.into())),
    };
    read.map_err(|error| (id, error.to_string()))
}

/// For each item in MessagePack, a field that is NaN or infinite. As JSON it would pass for one that is absent.
fn non_finite_fields(payload: &[u8]) -> Vec<Option<String>> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Shape {
        Number(f64),
        List(Vec<Shape>),
        Map(BTreeMap<String, Shape>),
        Other(IgnoredAny),
    }
    let field = |item: Shape| {
        let Shape::Map(fields) = item else { return None };
        fields
            .into_iter()
            .find(|(_, it)| matches!(it, Shape::Number(number) if !number.is_finite()))
            .map(|it| it.0)
    };
    match decode(payload) {
        Ok(Shape::List(items)) => items.into_iter().map(field).collect(),
        Ok(one) => vec![field(one)],
        Err(_) => Vec::new(),
    }
}
