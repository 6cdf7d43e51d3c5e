// The tests bring their own authorities. Loading the machine's would add a quarter to the start of every gateway.
delete process.env.NODE_EXTRA_CA_CERTS;
