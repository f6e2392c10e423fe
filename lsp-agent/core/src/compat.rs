//! A provider's state as the release a380356 stored it, with each open move's account apart from its record.

use std::collections::BTreeMap;

use platoon_model::protocol::{DecodeError, decode};
use platoon_model::records::{MoveRecord, Trip};
use platoon_model::{PodId, VehicleKey};
use serde::Deserialize;

use crate::ledger::OpenMove;

#[derive(Default, Deserialize)]
#[serde(default)]
struct State {
    ledger: Ledger,
    trips: BTreeMap<PodId, Trip>,
    fleet: Fleet,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Ledger {
    open: BTreeMap<PodId, Account>,
}

#[derive(Deserialize)]
struct Account {
    price: f64,
    transfers: f64,
}

#[derive(Default, Deserialize)]
struct Fleet {
    vehicles: Vec<Vehicle>,
}

#[derive(Deserialize)]
struct Vehicle {
    activity: Activity,
}

#[derive(Deserialize)]
enum Activity {
    Moving {
        record: Option<Box<MoveRecord>>,
        trip: Option<Box<Trip>>,
    },
    #[serde(other)]
    Other,
}

/// The open moves in such a state. A later one has none here.
pub(crate) fn open_moves(saved: &[u8]) -> Result<Vec<OpenMove>, DecodeError> {
    let State { ledger, trips, fleet } = decode(saved)?;
    let mut moves: Vec<_> = trips.into_values().map(OpenMove::by_own_pod).collect();
    for (Vehicle { activity }, key) in fleet.vehicles.into_iter().zip(0..) {
        if let Activity::Moving { record: Some(record), trip } = activity {
            let trip = trip.map(|trip| *trip);
            moves.push(OpenMove { record: *record, trip, vehicle: Some(VehicleKey(key)) });
        }
    }
    for OpenMove { record, .. } in &mut moves {
        if let Some(account) = ledger.open.get(&record.id) {
            (record.price, record.transfers) = (account.price, account.transfers);
        }
    }
    Ok(moves)
}
