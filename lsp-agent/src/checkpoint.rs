//! Ties a provider's checkpoints to the policy that they were made under.

use platoon_bus::{OTHER_POLICY, digest};
use platoon_lsp_core::Policy;
use platoon_model::protocol::{Agent, DecodeError, Envelope};

/// No MessagePack starts with its first byte, so a state from before there were marks is told apart.
const MARK: &[u8] = b"\xc1policy/1";

/// An agent that refuses to go on under another policy, which would give results that neither policy
/// leads to. The digest goes only into the provider's own stream: a policy is easily guessed from it.
pub(crate) struct PolicyBound<A> {
    agent: A,
    digest: [u8; 8],
}

impl<A> PolicyBound<A> {
    pub(crate) fn new(agent: A, policy: &Policy) -> Self {
        Self { agent, digest: digest(policy.to_toml().as_bytes()).to_be_bytes() }
    }
}

impl<A: Agent> Agent for PolicyBound<A> {
    fn step(&mut self, batch: Vec<Envelope>) -> Vec<Envelope> {
        self.agent.step(batch)
    }

    fn save(&self) -> Vec<u8> {
        [MARK, &self.digest, &self.agent.save()].concat()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), DecodeError> {
        let Some(marked) = saved.strip_prefix(MARK) else { return self.agent.restore(saved) };
        self.agent.restore(marked.strip_prefix(&self.digest).ok_or_else(|| DecodeError::unfit(OTHER_POLICY))?)
    }
}
