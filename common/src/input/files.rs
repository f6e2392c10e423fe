//! The one place where users' files are opened, decoded and replaced.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Read, Write};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Fault, InputError};

/// The largest input file.
pub const MAX_FILE_BYTES: u64 = 2 << 30;

/// Reads a file whole.
///
/// # Errors
/// The file is missing, unreadable or over [`MAX_FILE_BYTES`].
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, InputError> {
    let read = || {
        let file = File::open(path)?;
        let too_large = |bytes| {
            if bytes > MAX_FILE_BYTES { Err(io::Error::from(ErrorKind::FileTooLarge)) } else { Ok(()) }
        };
        too_large(file.metadata()?.len())?;
        // A pipe states no length, so the limit is held while reading too.
        let mut bytes = Vec::new();
        file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
        too_large(bytes.len() as u64).map(|()| bytes)
    };
    read().map_err(|error: io::Error| {
        let fault = match error.kind() {
            ErrorKind::NotFound => {
                Fault::new("there is no such file").help("check the path and its spelling")
            }
            ErrorKind::IsADirectory => Fault::new("this is a folder").help("name a file"),
            ErrorKind::FileTooLarge => {
                Fault::new(format!("the file is over the limit of {} GiB", MAX_FILE_BYTES >> 30))
                    .help("cut out the part that you need")
            }
            _ => Fault::new(format!("the file cannot be read: {error}")),
        };
        fault.in_file(path).into()
    })
}

/// Reads a text file in any encoding that [`decode`] knows.
///
/// # Errors
/// Those of [`read_bytes`].
pub fn read_text(path: &Path) -> Result<String, InputError> {
    read_bytes(path).map(|bytes| decode(&bytes))
}

/// The Unicode encoding that the bytes are in, if they are in one.
fn unicode_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => Some(marked),
        // Text files hold no zero byte, except as the high half of a Latin letter in UTF-16.
        (None, [1..=255, 0, ..]) => Some(UTF_16LE),
        (None, [0, 1..=255, ..]) => Some(UTF_16BE),
        (None, _) => std::str::from_utf8(bytes).ok().map(|_| UTF_8),
    }
}

/// What to tell the user where [`decode`] has to assume Windows-1252, which no file marks.
pub fn encoding_note(bytes: &[u8]) -> Option<&'static str> {
    let note = "the text is read as Windows-1252; if names look wrong, save it as UTF-8";
    unicode_encoding(bytes).is_none().then_some(note)
}

/// Windows-1252, or UTF-8 into which some of it was pasted.
fn decode_legacy(bytes: &[u8]) -> Cow<'_, str> {
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let sound =
        bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter(|letter| !letter.is_ascii());
    if sound.count() < bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count() {
        return legacy(bytes);
    }
    bytes
        .utf8_chunks()
        .flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())])
        .collect::<String>()
        .into()
}

/// Decodes UTF-8, UTF-16 or else Windows-1252, drops a byte-order mark, and ends all lines in `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let text = unicode_encoding(bytes)
        .map_or_else(|| decode_legacy(bytes), |found| found.decode_with_bom_removal(bytes).0);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() }
}

/// Writes a file under another name and then renames it, so that a failure leaves the old one whole.
///
/// # Errors
/// Those of the file system and of `write`.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |path: &Path| {
        let mut out = BufWriter::new(File::create(path)?);
        write(&mut out)?;
        out.flush()
    };
    // A rename would replace a link or a device such as /dev/stdout, not write to it.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    if fs::metadata(&path).is_ok_and(|found| !found.is_file()) {
        return fill(&path);
    }
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    let mut draft = path.as_os_str().to_owned();
    draft.push(format!(".{}.part", std::process::id()));
    fill(draft.as_ref()).and_then(|()| fs::rename(&draft, &path)).inspect_err(|_| {
        let _ = fs::remove_file(&draft);
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_legacy_byte_does_not_garble_the_rest_of_a_utf8_file() {
        assert_eq!(decode(b"M\xc3\xbcller \x80\r\n"), "Müller €\n");
        assert_eq!(decode(b"M\xfcller \x80\r"), "Müller €\n");
    }

    #[test]
    fn a_write_that_fails_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        write_atomically(&path, |out| out.write_all(b"old")).unwrap();
        let failed =
            write_atomically(&path, |out| out.write_all(b"new").and(Err(ErrorKind::StorageFull.into())));
        assert_eq!(failed.unwrap_err().kind(), ErrorKind::StorageFull);
        assert_eq!(read_text(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
