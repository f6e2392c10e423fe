//! The one place where users' files are opened and replaced.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Read, Write};
use std::path::Path;

use super::compression::decompressed;
use super::{Fault, InputError, decode};

/// The largest input file.
pub const MAX_FILE_BYTES: u64 = 2 << 30;

/// Reads a file whole, and unpacks it if it is compressed with gzip or bzip2.
#[expect(clippy::wildcard_enum_match_arm, reason = "not our enum")]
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
        too_large(bytes.len() as u64)?;
        let bytes = decompressed(bytes, MAX_FILE_BYTES + 1)?;
        too_large(bytes.len() as u64).map(|()| bytes)
    };
    read().map_err(|error: io::Error| {
        let fault = match error.kind() {
            ErrorKind::NotFound => {
                Fault::new("there is no such file").help("check the path and its spelling")
            }
            ErrorKind::IsADirectory => Fault::new("this is a folder").help("name a file"),
            ErrorKind::InvalidData => Fault::new(error.to_string()).help("download it again"),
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
pub fn read_text(path: &Path) -> Result<String, InputError> {
    read_bytes(path).map(|bytes| decode(&bytes))
}

/// Writes a file under another name and then renames it, so that a failure leaves the old one whole.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: File| {
        let mut out = BufWriter::new(file);
        write(&mut out)?;
        out.flush()
    };
    // A rename would replace a link, a device, or the file that /dev/stdout is redirected to.
    let is_stream = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"]
        .iter()
        .any(|stream| path.starts_with(stream));
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    if is_stream || fs::metadata(&path).is_ok_and(|found| !found.is_file()) {
        return fill(File::options().append(true).open(&path)?);
    }
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    let mut draft = path.as_os_str().to_owned();
    draft.push(format!(".{}.part", std::process::id()));
    File::create(&draft).and_then(fill).and_then(|()| fs::rename(&draft, &path)).inspect_err(|_| {
        let _ = fs::remove_file(&draft);
    })
}

#[cfg(test)]
mod tests {
    use super::*;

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
