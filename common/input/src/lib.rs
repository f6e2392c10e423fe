//! Users' files: reading them however they were saved, saying what is wrong with them, and
//! replacing them without loss.

mod compression;
mod encoding;
mod fault;
mod files;
mod overwriting;
mod settings;
pub mod text;

pub use encoding::{decode, encoding_note};
pub use fault::{Fault, Faults, InputError, check_name, closest, expect_format};
pub use files::{MAX_FILE_BYTES, read_bytes, read_text, write_atomically};
pub use overwriting::refuse_overwriting;
pub use settings::{Section, Settings};
