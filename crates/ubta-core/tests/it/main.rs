//! Tests of the public interface.

mod multilevel;
