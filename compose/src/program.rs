//! Where the `platoon` in the cluster's image comes from.

use std::fs;
use std::path::Path;

use anyhow::Context;
use platoon_input::{Fault, InputError};

use crate::folder::Folder;

const DOCKERFILE: &str = include_str!("../../deploy/Dockerfile");

pub enum Program {
    /// It is compiled from the checkout at this path, as seen from the cluster's folder.
    Checkout(String),
    /// It is a copy of the running program.
    Copy(Vec<u8>),
}

impl Program {
    pub fn find(checkout: Option<&Path>, out: &Path, is_interpreter: bool) -> anyhow::Result<Self> {
        let refuse =
            |fault: Fault| InputError::from(fault.help("give --checkout the folder of platoon's source"));
        let Some(checkout) = checkout else {
            if !cfg!(target_os = "linux") {
                return Err(
                    refuse(Fault::new("this program is not for Linux, so no container can run it")).into()
                );
            }
            if is_interpreter {
                let fault =
                    Fault::new("this command is the Python package's, so no container can run a copy");
                return Err(refuse(fault).into());
            }
            let bytes = std::env::current_exe().and_then(fs::read).context("reading this program")?;
            return Ok(Self::Copy(bytes));
        };
        let found =
            std::path::absolute(checkout).ok().filter(|path| path.join("deploy/Dockerfile").is_file());
        let path = found.as_deref().and_then(Path::to_str);
        let path =
            path.ok_or_else(|| refuse(Fault::new("there is no deploy/Dockerfile here").in_file(checkout)))?;
        let is_its_own = fs::canonicalize(out).ok() == fs::canonicalize(checkout.join("deploy")).ok();
        Ok(Self::Checkout(if is_its_own { ".." } else { path }.into()))
    }

    /// The Dockerfile's arguments, and their defaults.
    pub(crate) fn build_args() -> impl Iterator<Item = (&'static str, &'static str)> {
        DOCKERFILE.lines().filter_map(|line| line.strip_prefix("ARG ")?.split_once('='))
    }

    /// The build's context, and its Dockerfile in that.
    pub(crate) fn context(&self) -> (&str, &str) {
        match self {
            Self::Checkout(path) => (path, "deploy/Dockerfile"),
            Self::Copy(_) => ("image", "Dockerfile"),
        }
    }

    pub(crate) fn write(&self, folder: &mut Folder) -> anyhow::Result<()> {
        let Self::Copy(bytes) = self else { return Ok(()) };
        let stages = DOCKERFILE.split("FROM ${BUILDER_IMAGE}").next().unwrap_or_default();
        let last = "COPY platoon /usr/local/bin/platoon\n\
            # This fails if RUNTIME_IMAGE has an older C library than the program was built for.\n\
            RUN [\"platoon\", \"--version\"]\n";
        folder.write("image/Dockerfile", format!("{}\n{last}", stages.trim_end()))?;
        folder.write_program("image/platoon", bytes)
    }
}
