"""The local page of `sensorproof serve`. It edits a study file, and models nothing itself."""
