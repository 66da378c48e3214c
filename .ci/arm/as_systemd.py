open("/etc/myoedge/myoedge.toml", "w")
