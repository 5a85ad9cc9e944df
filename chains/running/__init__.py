"""What a long solve needs from the machine: memory, threads, compiled kernels and a progress bar."""
