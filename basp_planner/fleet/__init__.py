"""Plan and simulate whole fleets. Nothing outside imports this until it is used."""
