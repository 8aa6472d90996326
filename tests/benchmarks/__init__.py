"""Speed, memory and detection quality. `make bench` runs all; `make bench ONLY=speed` one."""
