//! MATSim's `network.xml`: the links that are open to cars or freight.

use std::collections::BTreeSet;

use platoon_input::{Fault, InputError};

use crate::draft::Draft;
use crate::length::{self, Evidence};
use crate::link_list::LinkList;
use crate::remarks::{Remarks, listed, quoted};
use crate::xml::{self, Attributes, Item};
use crate::{LengthUnit, NetworkOptions};

/// Modes are free text. One of these among its words opens a link, so `car_passenger` and `truck40t` do.
const MOTOR_MODES: [&str; 6] = ["car", "auto", "truck", "freight", "delivery", "van"];

fn is_open(modes: &str) -> bool {
    modes.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(|word| MOTOR_MODES.contains(&word))
        && !modes.to_lowercase().starts_with("cable")
}

fn add_link(link: &Attributes, list: &mut LinkList) -> Result<(), Fault> {
    let ends = [link.required("from")?, link.required("to")?];
    let (length, speed) = (link.quantity("length", 1e9)?, link.quantity("freespeed", f64::INFINITY)?);
    // `Infinity` is how MATSim writes no limit.
    list.add_link(link.required("id")?, ends, length).edge.speed_kmh =
        Some(speed).filter(|speed| (1e-9..1e9).contains(speed));
    Ok(())
}

pub(crate) fn read(text: &str, options: &NetworkOptions, remarks: &mut Remarks) -> Result<Draft, InputError> {
    let (mut list, mut closed, mut other_modes) = (LinkList::default(), 0, BTreeSet::new());
    xml::walk(text, "network", |item| match item {
        Item::Open("node", element) => {
            let node = element.attributes()?;
            list.add_node(node.required("id")?, node.position()?)
        }
        Item::Open("link", element) => {
            let link = element.attributes()?;
            let modes = link.text("modes").unwrap_or("car").split(',').map(str::trim);
            if modes.clone().any(is_open) {
                return add_link(&link, &mut list);
            }
            closed += 1;
            other_modes.extend(modes.map(quoted));
            Ok(())
        }
        _ => Ok(()),
    })?;
    let mut draft = list.into_draft()?;
    if draft.links.is_empty() && closed > 0 {
        let cause = format!("no link is open to cars or freight: the modes are {}", listed(other_modes));
        return Err(Fault::new(cause).help("add car to the modes of the links that pods may drive").into());
    }
    remarks.dropped(closed, "link", &format!("only for the modes {}", listed(other_modes)));
    let evidence = Evidence { stated: Some((LengthUnit::Metres, "MATSim".into())), speed_unit: None };
    let unit = length::convert(&mut draft, options.length_unit, &evidence, remarks);
    // MATSim divides a length by `freespeed` to get seconds, so the two share their unit.
    draft
        .links
        .iter_mut()
        .flat_map(|link| &mut link.edge.speed_kmh)
        .for_each(|speed| *speed *= unit.metres() * 3.6);
    Ok(draft)
}
