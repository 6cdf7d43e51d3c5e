.DEFAULT_GOAL := help
BIN := node_modules/.bin
DEPS := node_modules/.package-lock.json

.PHONY: help run build test test-e2e lint format generate

help: ## List these targets
	@grep -hE '^[a-z0-9-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 16

$(DEPS): package-lock.json
	npm ci --ignore-scripts
	@touch $@

run: build ## Start the weather demo and the gateway; Ctrl-C stops both
	@node examples/weather/run.js

build: $(DEPS) ## Build dist/sluice.js
	@node scripts/build.js

test: build ## Run the tests that need only Node
	$(BIN)/jest --selectProjects unit wire

test-e2e: build ## Run the tests that need the real API server, Helm, Redis and a browser
	test/e2e/isolated.sh $(BIN)/jest --selectProjects e2e --runInBand

lint: $(DEPS) ## Check types, lint rules, unused code and formatting
	$(BIN)/tsc
	$(BIN)/tsc -p src/admin/dashboard
	$(BIN)/eslint .
	$(BIN)/knip --no-progress
	$(BIN)/prettier --check --log-level warn .

format: $(DEPS) ## Format the code
	$(BIN)/prettier --write --log-level warn .

generate: $(DEPS) ## Write all that follows from the schemas and the chart: CRDs, reference, plain manifests
	$(BIN)/esbuild scripts/generate.ts --bundle --platform=node --log-level=warning | node -

include $(wildcard make/*.mk)
