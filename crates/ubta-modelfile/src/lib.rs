//! Reads ubta's model files: TOML, formulas and data.
