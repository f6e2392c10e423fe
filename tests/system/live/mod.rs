//! Live coordinators as real processes on a real server, seen from outside.
//!
//! Windows and deadlines are minutes long here, and a meeting starts when it is full, so that no
//! test depends on how fast the machine is.

mod load;
mod meetings;
mod operations;
mod platoons;
mod rig;
