//! Runs ubta's estimators on all cores, with the same bits on any number of them.
