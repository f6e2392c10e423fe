//! Files that are compressed with gzip or bzip2, told by their first bytes.

use std::io::{self, Read};

use bzip2::bufread::MultiBzDecoder;
use flate2::bufread::MultiGzDecoder;

/// What `bytes` decompress to, up to `most` bytes of it; or the bytes themselves, if they are not compressed.
pub(super) fn decompressed(bytes: Vec<u8>, most: u64) -> io::Result<Vec<u8>> {
    // Parallel compressors, such as those that pack OpenStreetMap extracts, write several streams in a row.
    let (name, decoder): (_, Box<dyn Read>) = match bytes[..] {
        [0x1f, 0x8b, ..] => ("gzip", Box::new(MultiGzDecoder::new(&bytes[..]))),
        [b'B', b'Z', b'h', b'1'..=b'9', b'1' | 0x17, ..] => {
            ("bzip2", Box::new(MultiBzDecoder::new(&bytes[..])))
        }
        _ => return Ok(bytes),
    };
    let mut plain = Vec::new();
    decoder.take(most).read_to_end(&mut plain).map_err(|error| {
        let cause = format!("the {name} file is damaged or cut short, and does not unpack: {error}");
        io::Error::new(io::ErrorKind::InvalidData, cause)
    })?;
    Ok(plain)
}
