//! One type for each kind of id.
//!
//! An **id** is text, as messages and files have it. Up to 15 bytes are held in place, so it is cheap to copy
//! and compare. A **key**, like the id of a node or an edge, is a position in a list of one process.

use std::borrow::{Borrow, Cow};
use std::fmt;
use std::hash::{Hash, Hasher};

use ecow::EcoString;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

/// Reads text, or a number as its digits.
struct TextOrNumber;

impl Visitor<'_> for TextOrNumber {
    type Value = EcoString;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an id, as text or a number")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        Ok(text.into())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Self::Value, E> {
        Ok(number.to_string().into())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Self::Value, E> {
        Ok(number.to_string().into())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Self::Value, E> {
        Ok(number.to_string().into())
    }
}

macro_rules! text_ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Eq, PartialOrd, Ord, Default, Serialize)]
        #[serde(transparent)]
        pub struct $name(EcoString);

        impl $name {
            /// The id as its owner wrote it.
            #[inline]
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        /// Most ids differ in their last byte, which saves a call of `memcmp`.
        impl PartialEq for $name {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                let (own, other) = (self.0.as_bytes(), other.0.as_bytes());
                own.last() == other.last() && own == other
            }
        }

        impl Hash for $name {
            #[inline]
            fn hash<H: Hasher>(&self, state: &mut H) {
                self.as_str().hash(state);
            }
        }

        impl From<&str> for $name {
            fn from(text: &str) -> Self {
                Self(text.into())
            }
        }

        impl From<String> for $name {
            fn from(text: String) -> Self {
                Self(text.into())
            }
        }

        impl Borrow<str> for $name {
            fn borrow(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Debug::fmt(&self.0, f)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any(TextOrNumber).map(Self)
            }
        }

        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({ "type": ["string", "number"] })
            }
        }
    )*};
}

macro_rules! index_ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub u32);

        impl $name {
            /// The position in its list.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

text_ids! {
    /// A move, which meetings and legs call a pod. In the fields that hold an order's id it stands for that.
    PodId,
    /// An order.
    OrderId,
    /// One of a provider's pods, over all its moves.
    VehicleId,
    /// A delivery company.
    ProviderId,
    /// A meeting.
    MeetingId,
    /// A node as files and messages name it.
    NodeName,
}

index_ids! {
    /// A node by its position in a network.
    NodeId,
    /// An edge by its position in a network, which is also how files and messages name it.
    EdgeId,
    /// An order by its position among a run's.
    OrderKey,
    /// A move by its place among those that are under way. A later move may get the same.
    MoveKey,
    /// A vehicle by its position in its fleet.
    VehicleKey,
}

/// [`Order::id`](crate::Order::id) and [`Trip::order`](crate::records::Trip::order) were released as a [`PodId`].
impl From<&PodId> for OrderId {
    fn from(id: &PodId) -> Self {
        Self(id.0.clone())
    }
}
