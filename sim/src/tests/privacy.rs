//! What can be learnt from the messages of a run.

use std::collections::BTreeMap;

use platoon_model::protocol::{Ask, Message, ToProvider, encode};
use platoon_model::{Order, ProviderId};
use platoon_results::NegotiationStep;

use super::cases::Case;
use crate::Simulation;

/// No weight appears in a message, and weights that state the same preferences in other units give
/// the very same messages, so none is there in disguise either.
pub(super) fn weights_stay_private(case: Case) {
    let transcript = |simulation: &Simulation| {
        let mut bytes = encode(&(simulation.world(), simulation.orders()));
        simulation.run_watched(1, &mut |_| {}, Some(&mut |envelope| bytes.extend(encode(envelope)))).unwrap();
        bytes
    };
    let simulation = case.simulation();
    let said = transcript(&simulation);
    for weights in simulation.negotiators.iter().map(|(_, negotiator)| negotiator.policy().weights) {
        for weight in [weights.cost, weights.time, weights.length].into_iter().filter(|&weight| weight != 0.0)
        {
            assert!(!said.windows(8).any(|bytes| bytes == weight.to_be_bytes()));
        }
    }
    assert!(said == transcript(&Case { weight_scale: 4.0, ..case }.simulation()));
}

pub(super) fn talks_are_fair(simulation: &Simulation) {
    let mut last_proposal = BTreeMap::new();
    let results = simulation.run_watched(
        1,
        &mut |_| {},
        Some(&mut |envelope| {
            let Message::Provider(provider, ToProvider::Question(question)) = &envelope.message else {
                return;
            };
            let offers = match &question.ask {
                Ask::Proposal(proposal) => {
                    last_proposal
                        .insert((question.meeting.clone().unwrap(), provider.clone()), proposal.pods.clone());
                    proposal.pods.clone()
                }
                Ask::Ballot(plans) => plans.concat(),
                Ask::Wait(_) => Vec::new(),
            };
            let own = orders_of(simulation, provider);
            assert!(offers.iter().all(|offer| own.iter().any(|order| order.id == offer.pod)));
        }),
    );
    for record in results.unwrap().negotiations {
        let NegotiationStep::Outcome { agreed: true, pods, transfers, .. } = record.step else { continue };
        assert!(transfers.iter().map(|(_, amount)| amount).sum::<f64>().abs() < 1e-5);
        for (name, negotiator) in &simulation.negotiators {
            if !orders_of(simulation, name).iter().any(|order| pods.contains(&order.id)) {
                continue;
            }
            let policy = negotiator.policy();
            let paid = transfers.iter().find(|(payer, _)| payer == name).map_or(0.0, |&(_, amount)| amount);
            let (mut gain, mut wanted) = (-policy.weights.cost * paid, 0.0);
            for offer in &last_proposal[&(record.meeting.clone(), name.clone())] {
                gain += policy.weights.cost * (offer.fallback.price - offer.terms.price)
                    + policy.weights.time * (offer.fallback.time_s - offer.terms.time_s)
                    + policy.weights.length * (offer.fallback.length_m - offer.terms.length_m);
                wanted += policy.weights.cost * policy.min_saving * offer.fallback.price;
            }
            assert!(gain >= wanted - 1e-5, "{name} gains {gain} at {}, and wants {wanted}", record.meeting);
            assert!(paid <= policy.max_side_payment.unwrap_or(f64::INFINITY) + 1e-5);
        }
    }
}

fn orders_of<'a>(simulation: &'a Simulation, provider: &ProviderId) -> Vec<&'a Order> {
    simulation.orders().iter().filter(|order| order.provider == *provider).collect()
}
