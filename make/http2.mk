.PHONY: http2-tools

# Built first, since the network namespace of the tests cannot reach Go's modules.
test-e2e: http2-tools

http2-tools:
	@test/e2e/http2-tools/build.sh >/dev/null
