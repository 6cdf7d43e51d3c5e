# Measurements. They need Linux, two cores and a quiet machine. docs/performance.md has the method.
.PHONY: bench bench-tools bench-failover bench-transfer bench-startup bench-cluster soak fuzz

FUZZ_SECONDS ?= 20

# The benchmarks run Sluice on Node 24, as the image does.
bench-tools: node24
	@scripts/install-packages.sh bench/packages

bench: build bench-tools ## CPU a request and memory beside Traefik, Envoy, HAProxy and nginx, and what features cost
	$(NODE24) bench/throughput.js; gateways=$$?; $(NODE24) bench/features.js && exit $$gateways

bench-failover: build bench-tools ## Kill a backend under load, beside nginx
	$(NODE24) bench/failover.js

bench-transfer: build bench-tools ## A 1 GiB download and upload, and a slow reader
	$(NODE24) bench/transfer.js

bench-startup: build node24 ## Start to ready with 100, 5,000 and 50,000 routes from files
	$(NODE24) bench/startup.js

bench-cluster: build bench-tools gateway-api-suite ## 5,000 routes on the real API server; KIND=Ingress or HTTPRoute
	test/e2e/isolated.sh $(NODE24) bench/cluster.js

soak: build node24 gateway-api-suite ## Ten minutes of traffic to two replicas while everything changes
	test/e2e/isolated.sh $(NODE24) bench/soak.js

fuzz: build ## Feed the parsers and the matcher random input, FUZZ_SECONDS for each property
	FUZZ_SECONDS=$(FUZZ_SECONDS) $(BIN)/jest --selectProjects unit --runTestsByPath $$(grep -rlE 'FUZZ_SECONDS|support/property' test/unit)
