"""Stations, each of which runs its sessions in a process of its own."""
