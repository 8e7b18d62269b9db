"""Adrian, Crump and Moench's affine model, estimated by regressions."""
