//! Each add-on, in a project that is built and run.

mod servers;
