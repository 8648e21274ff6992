"""What lies above the link: whole files, and the sockets of datagrams."""
