.PHONY: spring-client bench-eureka

test-e2e: spring-client

spring-client:
	@test/e2e/spring-client/build.sh >/dev/null

bench-eureka: build node24 ## Time a Eureka registration until it is routed to, and a cancellation until it is left
	@test/e2e/isolated.sh $(NODE24) bench/eureka.js
