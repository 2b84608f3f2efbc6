"""What the black-box tests share: the broker as a process, its API, and the things around it."""
