"""The settings' schema, the presets and the QCD model."""
