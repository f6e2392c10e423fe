//! The agents of a run, and which of them each message is for.

use std::ops::Range;

use platoon_model::ProviderId;
use platoon_model::protocol::{Address, Message, Role, ToIntersection};

/// Gives each agent a dense position: each provider's pods and the provider itself, then the shards.
#[derive(Debug, Clone)]
pub(crate) struct AgentRegistry {
    providers: Vec<ProviderId>,
    shards: usize,
}

impl AgentRegistry {
    pub(crate) fn new(providers: Vec<ProviderId>, shards: usize) -> Self {
        Self { providers, shards: shards.max(1) }
    }

    /// Every agent, by position.
    #[cfg_attr(not(feature = "cluster"), expect(dead_code))]
    pub(crate) fn roles(&self) -> Vec<Role> {
        let providers =
            self.providers.iter().flat_map(|name| [Role::Pods(name.clone()), Role::Provider(name.clone())]);
        providers.chain((0..self.shards).map(Role::Shard)).collect()
    }

    pub(crate) fn len(&self) -> usize {
        self.first_shard() + self.shards
    }

    pub(crate) fn first_shard(&self) -> usize {
        2 * self.providers.len()
    }

    pub(crate) fn is_provider(&self, position: usize) -> bool {
        position < self.first_shard() && position % 2 == 1
    }

    pub(crate) fn provider(&self, name: &ProviderId) -> Option<usize> {
        self.providers.iter().position(|known| known == name)
    }

    pub(crate) fn position(&self, address: &Address) -> Option<usize> {
        match address {
            Address::Pods(name) => Some(2 * self.provider(name)?),
            Address::Provider(name) => Some(2 * self.provider(name)? + 1),
            Address::Intersection(node) => Some(self.first_shard() + node.index() % self.shards),
            Address::Customers => None,
        }
    }

    /// The positions of those who get a message.
    pub(crate) fn recipients(&self, message: &Message) -> Range<usize> {
        let position = match message {
            Message::Pod(name, ..) => self.provider(name).map(|provider| 2 * provider),
            Message::Provider(name, _) => self.provider(name).map(|provider| 2 * provider + 1),
            Message::Intersection(_, ToIntersection::Timetable(_)) => return self.first_shard()..self.len(),
            Message::Intersection(node, _) => self.position(&Address::Intersection(*node)),
            Message::Event(_) => None,
        };
        position.map_or(0..0, |position| position..position + 1)
    }
}
