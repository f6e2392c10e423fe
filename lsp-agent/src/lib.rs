//! One provider: its orders, private policy, negotiation and ledger.
