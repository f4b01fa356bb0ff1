"""Wind, gross yield and wakes of a run. The step itself is in `step`."""
