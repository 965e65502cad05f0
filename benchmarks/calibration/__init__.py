"""The parts of `make calibrate`. Each module lists its jobs, does one, and reports on them all."""
