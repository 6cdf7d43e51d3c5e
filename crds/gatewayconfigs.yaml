# Written by `make generate` from src/api.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: gatewayconfigs.sluice.dev
spec:
  group: sluice.dev
  scope: Namespaced
  names:
    kind: GatewayConfig
    listKind: GatewayConfigList
    plural: gatewayconfigs
    singular: gatewayconfig
    shortNames:
      - gwc
    categories:
      - sluice
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Prefix
          type: string
          jsonPath: .spec.prefix.path
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
          priority: 1
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          description: Settings for the whole gateway. Only the one named default in the gateway's namespace counts.
          type: object
          properties:
            apiVersion:
              type: string
              description: The group and version of this schema.
            kind:
              type: string
              description: The kind of this resource.
            metadata:
              type: object
            spec:
              description: What is wanted.
              type: object
              properties:
                prefix:
                  description: A prefix for all routes.
                  type: object
                  properties:
                    path:
                      description: Put before every route's path, such as /api.
                      type: string
                      maxLength: 256
                      pattern: ^(\/[^\s*?{}#]*)?$
                    strip:
                      default: true
                      description: False keeps it upstream, and cuts only the route's own segments.
                      type: boolean
                ignoredPatterns:
                  description: Ant patterns, tested on the whole path, that are never proxied and get 404.
                  maxItems: 256
                  type: array
                  items:
                    type: string
                    maxLength: 1024
                    pattern: ^\/
                  x-kubernetes-list-type: atomic
                ignoredHeaders:
                  description: Dropped on every route, in both directions.
                  maxItems: 128
                  type: array
                  items:
                    type: string
                    maxLength: 256
                    pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                  x-kubernetes-list-type: atomic
                disabledServices:
                  description: Services whose requests get NoEndpoints.
                  maxItems: 256
                  type: array
                  items:
                    type: string
                    maxLength: 253
                    pattern: ^[A-Za-z0-9_][-A-Za-z0-9_.]*$
                  x-kubernetes-list-type: atomic
                disabledFilters:
                  description: Filters that do not run.
                  maxItems: 256
                  type: array
                  items:
                    type: string
                    maxLength: 253
                  x-kubernetes-list-type: atomic
                trustedProxies:
                  description: Peers whose forwarding headers are kept and appended to. Others' are replaced.
                  maxItems: 256
                  type: array
                  items:
                    type: string
                    maxLength: 49
                  x-kubernetes-list-type: atomic
                forwardedHeaders:
                  default: true
                  description: Send X-Forwarded-For, -Host, -Proto, -Port and -Prefix.
                  type: boolean
                defaults:
                  description: Policy for every route. A route's field replaces the default's, whole.
                  type: object
                  properties:
                    stripPrefix:
                      type: boolean
                      description: Cut the literal segments before the first wildcard. True if not set.
                    rewrite:
                      type: object
                      description: How the path and Host change on the way upstream.
                      properties:
                        path:
                          description: The upstream path, a template, after a url's own.
                          type: string
                          maxLength: 1024
                        host:
                          description: The Host sent upstream. The default is Preserve for services and Backend for urls.
                          type: string
                          enum:
                            - ""
                            - Preserve
                            - Backend
                        location:
                          description: Put the gateway's host and the stripped prefix back into the backend's own redirects.
                          type: boolean
                        cookiePath:
                          description: Put the stripped prefix back into the Path of the backend's cookies.
                          type: boolean
                    sensitiveHeaders:
                      maxItems: 64
                      type: array
                      description: Dropped in both directions; [] passes all. Cookie, Set-Cookie and Authorization if not set.
                      items:
                        type: string
                        maxLength: 256
                        pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                      x-kubernetes-list-type: atomic
                    requestHeaders:
                      type: object
                      description: Changes to the request's headers.
                      properties:
                        set:
                          description: Headers to set, in place of any of the same name.
                          maxItems: 64
                          type: array
                          items:
                            type: object
                            required:
                              - name
                              - value
                            properties:
                              name:
                                type: string
                                maxLength: 256
                                pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                description: The name of the header.
                              value:
                                type: string
                                maxLength: 8192
                                pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                                description: Its value, a template.
                          x-kubernetes-list-type: atomic
                        add:
                          description: Headers to add beside any of the same name.
                          maxItems: 64
                          type: array
                          items:
                            type: object
                            required:
                              - name
                              - value
                            properties:
                              name:
                                type: string
                                maxLength: 256
                                pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                description: The name of the header.
                              value:
                                type: string
                                maxLength: 8192
                                pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                                description: Its value, a template.
                          x-kubernetes-list-type: atomic
                        remove:
                          description: Names of headers to remove, before set and add.
                          maxItems: 64
                          type: array
                          items:
                            type: string
                            maxLength: 256
                            pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                          x-kubernetes-list-type: atomic
                    responseHeaders:
                      type: object
                      description: Changes to the response's headers.
                      properties:
                        set:
                          description: Headers to set, in place of any of the same name.
                          maxItems: 64
                          type: array
                          items:
                            type: object
                            required:
                              - name
                              - value
                            properties:
                              name:
                                type: string
                                maxLength: 256
                                pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                description: The name of the header.
                              value:
                                type: string
                                maxLength: 8192
                                pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                                description: Its value, a template.
                          x-kubernetes-list-type: atomic
                        add:
                          description: Headers to add beside any of the same name.
                          maxItems: 64
                          type: array
                          items:
                            type: object
                            required:
                              - name
                              - value
                            properties:
                              name:
                                type: string
                                maxLength: 256
                                pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                description: The name of the header.
                              value:
                                type: string
                                maxLength: 8192
                                pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                                description: Its value, a template.
                          x-kubernetes-list-type: atomic
                        remove:
                          description: Names of headers to remove, before set and add.
                          maxItems: 64
                          type: array
                          items:
                            type: string
                            maxLength: 256
                            pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                          x-kubernetes-list-type: atomic
                    compress:
                      type: boolean
                      description: Compress textual responses with Brotli or gzip, for a client that accepts it.
                    decompress:
                      type: boolean
                      description: Inflate gzip for a client that did not ask for it.
                    loadBalancer:
                      type: object
                      description: How requests are spread.
                      properties:
                        policy:
                          description: How to choose among a backend's endpoints.
                          type: string
                          enum:
                            - RoundRobin
                            - Random
                            - LeastRequests
                            - ResponseTime
                            - Hash
                        hashOn:
                          description: The key for Hash, by default the client's address. It also pins the choice among weighted backends.
                          type: object
                          x-kubernetes-validations:
                            - rule: "(has(self.header) ? 1 : 0) + (has(self.cookie) ? 1 : 0) + (has(self.clientIP) ? 1 : 0) <= 1"
                              message: set at most one of header, cookie, clientIP
                          properties:
                            header:
                              description: Hash the value of this header.
                              type: string
                              maxLength: 256
                              pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                            cookie:
                              description: Hash the value of this cookie.
                              type: string
                              maxLength: 256
                              pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                            clientIP:
                              description: Hash the client's address.
                              type: boolean
                        stickyCookie:
                          description: Keep each client on one endpoint, by a cookie that the gateway sets.
                          type: object
                          properties:
                            name:
                              description: The name of the cookie. If not set, each route has a name of its own.
                              type: string
                              maxLength: 256
                              pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                            path:
                              description: Its Path; / if not set.
                              type: string
                              maxLength: 1024
                              pattern: ^\/[!-:<-~]*$
                            domain:
                              description: Its Domain. If not set, it belongs to the one host.
                              type: string
                              maxLength: 253
                              pattern: ^[-A-Za-z0-9_.]+$
                            maxAge:
                              description: How long it lasts. If not set, it ends with the browser's session.
                              type: string
                              maxLength: 28
                              pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                            sameSite:
                              description: Its SameSite.
                              type: string
                              enum:
                                - Lax
                                - Strict
                                - None
                            secure:
                              description: Whether it is Secure. If not set, it is over HTTPS and with SameSite None.
                              type: boolean
                    timeouts:
                      type: object
                      description: How long to wait for a backend.
                      properties:
                        connect:
                          description: For the connection, TLS included. 0s is no limit.
                          type: string
                          maxLength: 28
                          pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                        response:
                          description: From the request's end to the response's head. 0s is no limit.
                          type: string
                          maxLength: 28
                          pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                        idle:
                          description: For a body that has stalled, either way. 0s is no limit.
                          type: string
                          maxLength: 28
                          pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                    retry:
                      type: object
                      description: When to send a request again.
                      properties:
                        attempts:
                          description: Further endpoints to try.
                          type: integer
                          minimum: 0
                          maximum: 10
                        sameEndpoint:
                          description: Further tries on each endpoint.
                          type: integer
                          minimum: 0
                          maximum: 10
                        statuses:
                          description: Statuses to retry, beside failures and timeouts.
                          maxItems: 64
                          type: array
                          items:
                            type: integer
                            minimum: 200
                            maximum: 599
                          x-kubernetes-list-type: atomic
                        methods:
                          description: Methods that may be sent twice.
                          maxItems: 16
                          type: array
                          items:
                            type: string
                            maxLength: 32
                            pattern: ^[A-Z][-A-Z]*$
                          x-kubernetes-list-type: atomic
                        backoff:
                          description: The wait before the first retry. It doubles, with jitter.
                          type: string
                          maxLength: 28
                          pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                    circuitBreaker:
                      type: object
                      description: Stops calling a backend that keeps failing. On if not set.
                      properties:
                        enabled:
                          description: Whether the breaker works.
                          type: boolean
                        minimumRequests:
                          description: The fewest requests in a window that can open it.
                          type: integer
                          minimum: 1
                          maximum: 1000000
                        errorPercent:
                          description: It opens when this share of those calls has failed.
                          type: integer
                          minimum: 1
                          maximum: 100
                        window:
                          description: How far back calls count.
                          type: string
                          maxLength: 28
                          pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                        openFor:
                          description: How long it stays open before one trial call.
                          type: string
                          maxLength: 28
                          pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                        statuses:
                          description: Statuses that count as failures.
                          maxItems: 64
                          type: array
                          items:
                            type: integer
                            minimum: 200
                            maximum: 599
                          x-kubernetes-list-type: atomic
                    maxConcurrent:
                      type: integer
                      minimum: 0
                      maximum: 1000000
                      description: "Requests in flight on one replica before Overloaded. 0: no limit."
                    maxConcurrentPerClient:
                      type: integer
                      minimum: 0
                      maximum: 1000000
                      description: "The same for each client address. 0: no limit."
                    healthCheck:
                      type: object
                      x-kubernetes-validations:
                        - rule: "!has(self.interval) || has(self.path)"
                          message: interval needs path
                        - rule: "!has(self.timeout) || has(self.path)"
                          message: timeout needs path
                      description: Probes that take endpoints out of rotation for this route.
                      properties:
                        path:
                          description: Probe each endpoint with a GET of this path. A 2xx or 3xx response is healthy.
                          type: string
                          maxLength: 1024
                          pattern: ^\/[!-~]*$
                        interval:
                          description: The time between probes; 10s if not set.
                          type: string
                          maxLength: 28
                          pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                        timeout:
                          description: How long a probe may take; 2s if not set.
                          type: string
                          maxLength: 28
                          pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                    fallback:
                      type: object
                      description: What to serve when the backends fail.
                      properties:
                        stale:
                          description: "First: the last good response for this URL, marked with Age and Cache-Status."
                          type: object
                          properties:
                            maxAge:
                              description: The oldest response to serve.
                              type: string
                              maxLength: 28
                              pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                        backend:
                          description: "Second: another backend."
                          type: object
                          x-kubernetes-validations:
                            - rule: "(has(self.service) ? 1 : 0) + (has(self.url) ? 1 : 0) == 1"
                              message: set exactly one of service, url
                          properties:
                            service:
                              description: The ServiceInstances of this service, and the endpoints of the Service of this name. Case is ignored.
                              type: string
                              maxLength: 253
                              pattern: ^[A-Za-z0-9_][-A-Za-z0-9_.]*$
                            url:
                              description: "An origin and an optional base path: https://host:port/base."
                              type: string
                              maxLength: 2048
                              pattern: ^https?:\/\/[^\s/]\S*$
                            namespace:
                              description: The service's namespace. Any but the route's own needs a grant.
                              type: string
                              maxLength: 63
                              pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?)?$
                            port:
                              description: The Service's port, by name or number. Optional if it has one port.
                              x-kubernetes-int-or-string: true
                            subset:
                              description: "Use only endpoints with all these labels: a ServiceInstance's metadata, or name, zone and node."
                              type: object
                              maxProperties: 128
                              additionalProperties:
                                type: string
                                maxLength: 2048
                            protocol:
                              description: "H2 is HTTP/2, as gRPC needs: h2c when not over TLS."
                              type: string
                              enum:
                                - HTTP1
                                - H2
                            tls:
                              description: TLS to the backend. Setting any field here turns TLS on.
                              type: object
                              properties:
                                caSecretRef:
                                  description: PEM certificates to trust in place of the public authorities.
                                  type: object
                                  required:
                                    - name
                                  properties:
                                    name:
                                      type: string
                                      maxLength: 253
                                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                      description: The name of the Secret.
                                    key:
                                      description: The entry of the Secret to read.
                                      type: string
                                      minLength: 1
                                      maxLength: 253
                                secretRef:
                                  description: "A kubernetes.io/tls Secret: the certificate to show a backend that asks."
                                  type: object
                                  required:
                                    - name
                                  properties:
                                    name:
                                      type: string
                                      maxLength: 253
                                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                      description: The name of the Secret.
                                serverName:
                                  description: The name to ask for and verify. The default is the backend's host.
                                  type: string
                                  maxLength: 253
                                insecureSkipVerify:
                                  description: Accept any certificate.
                                  type: boolean
                        respond:
                          description: "Last: a fixed response."
                          type: object
                          properties:
                            status:
                              description: The status code.
                              type: integer
                              minimum: 200
                              maximum: 599
                            contentType:
                              description: The type of the body. It decides how values are escaped.
                              type: string
                              maxLength: 8192
                              pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                            body:
                              description: The body, a template.
                              type: string
                              maxLength: 65536
                            headers:
                              description: Further headers.
                              maxItems: 64
                              type: array
                              items:
                                type: object
                                required:
                                  - name
                                  - value
                                properties:
                                  name:
                                    type: string
                                    maxLength: 256
                                    pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                    description: The name of the header.
                                  value:
                                    type: string
                                    maxLength: 8192
                                    pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                                    description: Its value, a template.
                              x-kubernetes-list-type: atomic
                        when:
                          description: Failure, the default, steps in for any failure. NoEndpoints does only while there is no endpoint.
                          type: string
                          enum:
                            - Failure
                            - NoEndpoints
                    errorPages:
                      type: object
                      x-kubernetes-validations:
                        - rule: "!has(self.statuses) || has(self.backend)"
                          message: statuses needs backend
                        - rule: "!has(self.path) || has(self.backend)"
                          message: path needs backend
                      description: Take the bodies of error responses from another service.
                      properties:
                        backend:
                          description: The service that has the pages.
                          type: object
                          x-kubernetes-validations:
                            - rule: "(has(self.service) ? 1 : 0) + (has(self.url) ? 1 : 0) == 1"
                              message: set exactly one of service, url
                          properties:
                            service:
                              description: The ServiceInstances of this service, and the endpoints of the Service of this name. Case is ignored.
                              type: string
                              maxLength: 253
                              pattern: ^[A-Za-z0-9_][-A-Za-z0-9_.]*$
                            url:
                              description: "An origin and an optional base path: https://host:port/base."
                              type: string
                              maxLength: 2048
                              pattern: ^https?:\/\/[^\s/]\S*$
                            namespace:
                              description: The service's namespace. Any but the route's own needs a grant.
                              type: string
                              maxLength: 63
                              pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?)?$
                            port:
                              description: The Service's port, by name or number. Optional if it has one port.
                              x-kubernetes-int-or-string: true
                            subset:
                              description: "Use only endpoints with all these labels: a ServiceInstance's metadata, or name, zone and node."
                              type: object
                              maxProperties: 128
                              additionalProperties:
                                type: string
                                maxLength: 2048
                            protocol:
                              description: "H2 is HTTP/2, as gRPC needs: h2c when not over TLS."
                              type: string
                              enum:
                                - HTTP1
                                - H2
                            tls:
                              description: TLS to the backend. Setting any field here turns TLS on.
                              type: object
                              properties:
                                caSecretRef:
                                  description: PEM certificates to trust in place of the public authorities.
                                  type: object
                                  required:
                                    - name
                                  properties:
                                    name:
                                      type: string
                                      maxLength: 253
                                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                      description: The name of the Secret.
                                    key:
                                      description: The entry of the Secret to read.
                                      type: string
                                      minLength: 1
                                      maxLength: 253
                                secretRef:
                                  description: "A kubernetes.io/tls Secret: the certificate to show a backend that asks."
                                  type: object
                                  required:
                                    - name
                                  properties:
                                    name:
                                      type: string
                                      maxLength: 253
                                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                      description: The name of the Secret.
                                serverName:
                                  description: The name to ask for and verify. The default is the backend's host.
                                  type: string
                                  maxLength: 253
                                insecureSkipVerify:
                                  description: Accept any certificate.
                                  type: boolean
                        statuses:
                          description: The statuses that get a page; all from 400 if not set.
                          maxItems: 200
                          type: array
                          items:
                            type: integer
                            minimum: 400
                            maximum: 599
                          x-kubernetes-list-type: atomic
                        path:
                          description: The path of the page, a template that also knows {status}; / if not set.
                          type: string
                          maxLength: 1024
                          pattern: ^\/
                    mirror:
                      type: object
                      x-kubernetes-validations:
                        - rule: "!has(self.percent) || has(self.backend)"
                          message: percent needs backend
                      description: Send copies of requests elsewhere.
                      properties:
                        backend:
                          description: Where the copies go. Its responses are thrown away.
                          type: object
                          x-kubernetes-validations:
                            - rule: "(has(self.service) ? 1 : 0) + (has(self.url) ? 1 : 0) == 1"
                              message: set exactly one of service, url
                          properties:
                            service:
                              description: The ServiceInstances of this service, and the endpoints of the Service of this name. Case is ignored.
                              type: string
                              maxLength: 253
                              pattern: ^[A-Za-z0-9_][-A-Za-z0-9_.]*$
                            url:
                              description: "An origin and an optional base path: https://host:port/base."
                              type: string
                              maxLength: 2048
                              pattern: ^https?:\/\/[^\s/]\S*$
                            namespace:
                              description: The service's namespace. Any but the route's own needs a grant.
                              type: string
                              maxLength: 63
                              pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?)?$
                            port:
                              description: The Service's port, by name or number. Optional if it has one port.
                              x-kubernetes-int-or-string: true
                            subset:
                              description: "Use only endpoints with all these labels: a ServiceInstance's metadata, or name, zone and node."
                              type: object
                              maxProperties: 128
                              additionalProperties:
                                type: string
                                maxLength: 2048
                            protocol:
                              description: "H2 is HTTP/2, as gRPC needs: h2c when not over TLS."
                              type: string
                              enum:
                                - HTTP1
                                - H2
                            tls:
                              description: TLS to the backend. Setting any field here turns TLS on.
                              type: object
                              properties:
                                caSecretRef:
                                  description: PEM certificates to trust in place of the public authorities.
                                  type: object
                                  required:
                                    - name
                                  properties:
                                    name:
                                      type: string
                                      maxLength: 253
                                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                      description: The name of the Secret.
                                    key:
                                      description: The entry of the Secret to read.
                                      type: string
                                      minLength: 1
                                      maxLength: 253
                                secretRef:
                                  description: "A kubernetes.io/tls Secret: the certificate to show a backend that asks."
                                  type: object
                                  required:
                                    - name
                                  properties:
                                    name:
                                      type: string
                                      maxLength: 253
                                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                      description: The name of the Secret.
                                serverName:
                                  description: The name to ask for and verify. The default is the backend's host.
                                  type: string
                                  maxLength: 253
                                insecureSkipVerify:
                                  description: Accept any certificate.
                                  type: boolean
                        percent:
                          description: The share of requests to copy; 100 if not set.
                          type: integer
                          minimum: 0
                          maximum: 100
                    rateLimits:
                      maxItems: 16
                      type: array
                      description: Limits on requests. Each one applies.
                      items:
                        type: object
                        required:
                          - requests
                          - per
                        properties:
                          requests:
                            type: integer
                            minimum: 1
                            maximum: 1000000000
                            description: Requests allowed in each window.
                          per:
                            description: The length of the window, which starts with its first request.
                            type: string
                            maxLength: 28
                            pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                          by:
                            description: "What to count apart: ClientIP, User, Path, Method, Header:NAME. With none, the route has one count."
                            maxItems: 8
                            type: array
                            items:
                              type: string
                              maxLength: 263
                              pattern: ^(ClientIP|User|Path|Method|Header:[-!#$%&'*+.^_`|~0-9A-Za-z]+)$
                            x-kubernetes-list-type: atomic
                          when:
                            description: Count only requests for which this CEL expression is true.
                            type: string
                            maxLength: 4096
                          burst:
                            description: In place of windows, space requests evenly and let this many come early. Each replica counts alone.
                            type: integer
                            minimum: 0
                            maximum: 1000000000
                          status:
                            description: The status of a refusal; 429 if not set.
                            type: integer
                            minimum: 429
                            maximum: 503
                            enum:
                              - 429
                              - 503
                      x-kubernetes-list-type: atomic
                    auth:
                      type: object
                      x-kubernetes-validations:
                        - rule: "(has(self.jwt) ? 1 : 0) + (has(self.oidc) ? 1 : 0) + (has(self.apiKey) ? 1 : 0) + (has(self.basic) ? 1 : 0) + (has(self.forward) ? 1 : 0) <= 1"
                          message: set at most one of jwt, oidc, apiKey, basic, forward
                        - rule: "!has(self.require) || has(self.jwt) || has(self.oidc)"
                          message: require needs jwt or oidc
                      description: Who may call. {} turns a default off.
                      properties:
                        jwt:
                          description: Require a signed bearer token.
                          type: object
                          x-kubernetes-validations:
                            - rule: "(has(self.jwksURL) ? 1 : 0) + (has(self.secretRef) ? 1 : 0) == 1"
                              message: set exactly one of jwksURL, secretRef
                          properties:
                            issuer:
                              description: The iss that a token must have.
                              type: string
                              maxLength: 2048
                            audiences:
                              description: A token's aud must hold one of these, if any are given.
                              maxItems: 32
                              type: array
                              items:
                                type: string
                                maxLength: 2048
                              x-kubernetes-list-type: atomic
                            jwksURL:
                              description: Where the issuer publishes its keys.
                              type: string
                              maxLength: 2048
                              pattern: ^https?:\/\/[^\s/]\S*$
                            secretRef:
                              description: A PEM key or certificate, a JWKS or an HMAC secret.
                              type: object
                              required:
                                - name
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                  description: The name of the Secret.
                                key:
                                  description: The entry of the Secret to read.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                            userClaim:
                              description: The claim that names the user.
                              type: string
                              minLength: 1
                              maxLength: 256
                            claimHeaders:
                              description: Claims to pass upstream as headers.
                              maxItems: 32
                              type: array
                              items:
                                type: object
                                required:
                                  - claim
                                  - header
                                properties:
                                  claim:
                                    type: string
                                    minLength: 1
                                    maxLength: 256
                                    description: The claim. Dots reach into nested objects.
                                  header:
                                    type: string
                                    maxLength: 256
                                    pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                    description: The header that carries it upstream.
                              x-kubernetes-list-type: atomic
                        oidc:
                          description: Sign browsers in by OpenID Connect.
                          type: object
                          required:
                            - issuer
                            - clientID
                            - clientSecretRef
                          properties:
                            issuer:
                              type: string
                              maxLength: 2048
                              pattern: ^https?:\/\/[^\s/]\S*$
                              description: The issuer's URL, exactly as its discovery document states it.
                            clientID:
                              type: string
                              minLength: 1
                              maxLength: 2048
                              description: The id under which the issuer knows this client.
                            clientSecretRef:
                              type: object
                              required:
                                - name
                              description: The client's secret. The key of the sessions is derived from it.
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                  description: The name of the Secret.
                                key:
                                  description: The entry of the Secret to read.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                            scopes:
                              description: The scopes to ask for. openid is always among them.
                              maxItems: 32
                              type: array
                              items:
                                type: string
                                maxLength: 256
                                pattern: ^[!#-[\]-~]+$
                              x-kubernetes-list-type: atomic
                            userClaim:
                              description: The claim that names the user.
                              type: string
                              minLength: 1
                              maxLength: 256
                            claimHeaders:
                              description: Claims to pass upstream as headers.
                              maxItems: 32
                              type: array
                              items:
                                type: object
                                required:
                                  - claim
                                  - header
                                properties:
                                  claim:
                                    type: string
                                    minLength: 1
                                    maxLength: 256
                                    description: The claim. Dots reach into nested objects.
                                  header:
                                    type: string
                                    maxLength: 256
                                    pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                    description: The header that carries it upstream.
                              x-kubernetes-list-type: atomic
                            caSecretRef:
                              description: The authority of the issuer's certificate.
                              type: object
                              required:
                                - name
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                  description: The name of the Secret.
                                key:
                                  description: The entry of the Secret to read.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                            sessionLifetime:
                              description: How long a session lasts after signing in.
                              type: string
                              maxLength: 28
                              pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                        apiKey:
                          description: Require a key in a header.
                          type: object
                          required:
                            - secretRef
                          properties:
                            secretRef:
                              type: object
                              required:
                                - name
                              description: Each entry of this Secret is a user's name and that user's key.
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                  description: The name of the Secret.
                            header:
                              description: The header that holds the key. It is not passed upstream.
                              type: string
                              maxLength: 256
                              pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                        basic:
                          description: Require a user name and password.
                          type: object
                          required:
                            - secretRef
                          properties:
                            secretRef:
                              type: object
                              required:
                                - name
                              description: A Secret with htpasswd lines under users or auth.
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                  description: The name of the Secret.
                            realm:
                              description: The realm that browsers show.
                              type: string
                              maxLength: 8192
                              pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                        forward:
                          description: Let another service decide.
                          type: object
                          required:
                            - url
                          properties:
                            url:
                              type: string
                              maxLength: 2048
                              pattern: ^https?:\/\/[^\s/]\S*$
                              description: Asked about each request. A 2xx response admits it; any other goes to the client.
                            responseHeaders:
                              description: Headers of the admitting response to pass upstream. The first names the user.
                              maxItems: 32
                              type: array
                              items:
                                type: string
                                maxLength: 256
                                pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                              x-kubernetes-list-type: atomic
                            method:
                              description: The method of the call to that service; GET if not set.
                              type: string
                              maxLength: 32
                              pattern: ^[A-Z][-A-Z]*$
                            signInURL:
                              description: Where a 401 sends the client, with the requested URL in the parameter rd. A template.
                              type: string
                              maxLength: 2048
                              pattern: ^(https?:\/\/|\{scheme\}:\/\/|\/)\S*$
                            refusals:
                              description: Pass, the default, gives the client any refusal. Strict turns all but 401 and 403 into 500.
                              type: string
                              enum:
                                - Pass
                                - Strict
                        require:
                          description: CEL over the claims of jwt or oidc. False or an error is 403.
                          type: string
                          minLength: 1
                          maxLength: 4096
                        userHeader:
                          description: Carries the user's name upstream. A client's own is dropped.
                          type: string
                          maxLength: 256
                          pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                    ipAccess:
                      type: object
                      description: Which client addresses may call.
                      properties:
                        allow:
                          description: If any are given, only clients in these ranges are let in.
                          maxItems: 1024
                          type: array
                          items:
                            type: string
                            maxLength: 49
                          x-kubernetes-list-type: atomic
                        deny:
                          description: Clients in these ranges are refused, whatever allow says.
                          maxItems: 1024
                          type: array
                          items:
                            type: string
                            maxLength: 49
                          x-kubernetes-list-type: atomic
                    cors:
                      type: object
                      x-kubernetes-validations:
                        - rule: "!has(self.allowMethods) || has(self.allowOrigins)"
                          message: allowMethods needs allowOrigins
                        - rule: "!has(self.allowHeaders) || has(self.allowOrigins)"
                          message: allowHeaders needs allowOrigins
                        - rule: "!has(self.exposeHeaders) || has(self.allowOrigins)"
                          message: exposeHeaders needs allowOrigins
                        - rule: "!has(self.allowCredentials) || has(self.allowOrigins)"
                          message: allowCredentials needs allowOrigins
                        - rule: "!has(self.maxAge) || has(self.allowOrigins)"
                          message: maxAge needs allowOrigins
                      description: Cross-origin access for browsers. The gateway responds to preflights.
                      properties:
                        allowOrigins:
                          description: 'Origins let in: https://shop.test, https://*.shop.test, "*".'
                          maxItems: 64
                          type: array
                          items:
                            type: string
                            maxLength: 300
                            pattern: ^(\*|[a-z][-a-z0-9+.]*:\/\/(\*\.)?[^\s/*]+)$
                          x-kubernetes-list-type: atomic
                        allowMethods:
                          description: Methods allowed. If not set, any that is asked for.
                          maxItems: 16
                          type: array
                          items:
                            type: string
                            maxLength: 256
                            pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                          x-kubernetes-list-type: atomic
                        allowHeaders:
                          description: Headers allowed. If not set, any that are asked for.
                          maxItems: 64
                          type: array
                          items:
                            type: string
                            maxLength: 256
                            pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                          x-kubernetes-list-type: atomic
                        exposeHeaders:
                          description: Headers of the response that scripts may read.
                          maxItems: 64
                          type: array
                          items:
                            type: string
                            maxLength: 256
                            pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                          x-kubernetes-list-type: atomic
                        allowCredentials:
                          description: Allow cookies and HTTP authentication. Not with origin "*".
                          type: boolean
                        maxAge:
                          description: How long a browser may keep the response to a preflight.
                          type: string
                          maxLength: 28
                          pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                    maxBodyBytes:
                      type: integer
                      minimum: 0
                      maximum: 9007199254740991
                      description: The largest request body. 0 is no limit.
                    filters:
                      maxItems: 32
                      type: array
                      description: Filters to run, beside the global ones.
                      items:
                        type: object
                        required:
                          - name
                        properties:
                          name:
                            type: string
                            minLength: 1
                            maxLength: 253
                            description: The name of a filter in the --filters folder.
                          config:
                            description: Given to the filter as context.config.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                      x-kubernetes-list-type: atomic
                    log:
                      type: object
                      description: What to add to the access log.
                      properties:
                        headers:
                          description: Log the headers both ways, with credentials redacted.
                          type: boolean
                        bodyBytes:
                          description: Log this many bytes of each body.
                          type: integer
                          minimum: 0
                          maximum: 65536
                    tls:
                      type: object
                      description: TLS towards clients, on --tls-port.
                      properties:
                        secretRef:
                          description: "A kubernetes.io/tls Secret: the certificate for match.hosts."
                          type: object
                          required:
                            - name
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              description: The name of the Secret.
                        acme:
                          description: Get a certificate for each exact host, from GatewayConfig's acme authority.
                          type: boolean
                        redirectHTTP:
                          description: Redirect plain HTTP to HTTPS, except ACME challenges.
                          type: boolean
                        clientCertificates:
                          description: Require a certificate from each client (mutual TLS).
                          type: object
                          required:
                            - caSecretRef
                          properties:
                            caSecretRef:
                              type: object
                              required:
                                - name
                              description: PEM certificates of the authorities that issue clients' certificates.
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                  description: The name of the Secret.
                                key:
                                  description: The entry of the Secret to read.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                            optional:
                              description: Let in clients without a certificate too, with no identity.
                              type: boolean
                enforced:
                  description: Defaults that no route may replace.
                  maxItems: 32
                  type: array
                  items:
                    type: string
                    enum:
                      - stripPrefix
                      - rewrite
                      - sensitiveHeaders
                      - requestHeaders
                      - responseHeaders
                      - compress
                      - decompress
                      - loadBalancer
                      - timeouts
                      - retry
                      - circuitBreaker
                      - maxConcurrent
                      - maxConcurrentPerClient
                      - healthCheck
                      - fallback
                      - errorPages
                      - mirror
                      - rateLimits
                      - auth
                      - ipAccess
                      - cors
                      - maxBodyBytes
                      - filters
                      - log
                      - tls
                  x-kubernetes-list-type: atomic
                errors:
                  description: The gateway's own errors. The first that fits is used.
                  maxItems: 32
                  type: array
                  items:
                    type: object
                    properties:
                      reasons:
                        description: The reasons that this is for; none is all.
                        maxItems: 32
                        type: array
                        items:
                          type: string
                          enum:
                            - BadRequest
                            - Unauthorized
                            - Forbidden
                            - NoRoute
                            - BodyTooLarge
                            - Misdirected
                            - RateLimited
                            - InvalidRoute
                            - FilterFailed
                            - AuthFailed
                            - UpstreamFailed
                            - Timeout
                            - NoEndpoints
                            - CircuitOpen
                            - Overloaded
                            - NotReady
                            - LoopDetected
                        x-kubernetes-list-type: atomic
                      status:
                        description: The status to give in place of the reason's own.
                        type: integer
                        minimum: 200
                        maximum: 599
                      contentType:
                        default: application/json
                        description: The type of body. It decides how values are escaped.
                        type: string
                        maxLength: 8192
                        pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                      body:
                        description: A template that also knows {status}, {reason}, {message} and {requestId}.
                        type: string
                        maxLength: 65536
                  x-kubernetes-list-type: atomic
                sharedHosts:
                  description: Hosts that every namespace may serve; "*" shares all.
                  maxItems: 256
                  type: array
                  items:
                    type: string
                    maxLength: 253
                    pattern: ^(\*|(\*\.)?[-A-Za-z0-9_]+(\.[-A-Za-z0-9_]+)*\.?)$
                  x-kubernetes-list-type: atomic
                hostlessNamespaces:
                  default:
                    - "*"
                  description: Who may have routes without hosts.
                  maxItems: 256
                  type: array
                  items:
                    type: string
                    maxLength: 63
                    pattern: ^(\*|[a-z0-9]([-a-z0-9]*[a-z0-9])?)$
                  x-kubernetes-list-type: atomic
                ingress:
                  description: Settings for Ingresses.
                  type: object
                  properties:
                    redirectHTTP:
                      description: Redirect plain HTTP to HTTPS on the hosts under an Ingress's tls. True if not set.
                      type: boolean
                grants:
                  description: Permissions to reach another namespace's services.
                  maxItems: 256
                  type: array
                  items:
                    type: object
                    required:
                      - from
                      - to
                    properties:
                      from:
                        type: string
                        maxLength: 63
                        pattern: ^(\*|[a-z0-9]([-a-z0-9]*[a-z0-9])?)$
                        description: The namespace whose routes and instances get access, or "*".
                      to:
                        type: string
                        maxLength: 63
                        pattern: ^(\*|[a-z0-9]([-a-z0-9]*[a-z0-9])?)$
                        description: The namespace of the services, or "*".
                      services:
                        description: The services, with * as a wildcard; none is all.
                        maxItems: 256
                        type: array
                        items:
                          type: string
                          maxLength: 253
                          pattern: ^[-A-Za-z0-9_.*]+$
                        x-kubernetes-list-type: atomic
                  x-kubernetes-list-type: atomic
                debug:
                  description: A request whose Sluice-Debug header holds the key gets a trace.
                  type: object
                  properties:
                    secretRef:
                      description: The Secret that holds the key.
                      type: object
                      required:
                        - name
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          description: The name of the Secret.
                        key:
                          default: key
                          description: The entry of the Secret to read.
                          type: string
                          minLength: 1
                          maxLength: 253
                acme:
                  description: Where tls.acme gets certificates. Setting it, even to {}, accepts that authority's terms.
                  type: object
                  properties:
                    directoryURL:
                      description: The authority's directory. Let's Encrypt if not set.
                      type: string
                      maxLength: 2048
                      pattern: ^https:\/\/[^\s/@]+(\/\S*)?$
                    email:
                      description: The contact of the account.
                      type: string
                      maxLength: 254
                      pattern: ^[^\s@,:?]+@[^\s@,:?]+$
                    caSecretRef:
                      description: PEM certificates to trust for the directory, in place of the public ones.
                      type: object
                      required:
                        - name
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          description: The name of the Secret.
                        key:
                          default: ca.crt
                          description: The entry of the Secret to read.
                          type: string
                          minLength: 1
                          maxLength: 253
                    profile:
                      description: One of the authority's profiles, such as shortlived.
                      type: string
                      minLength: 1
                      maxLength: 64
                discovery:
                  description: Rules that give services routes automatically.
                  maxItems: 64
                  type: array
                  items:
                    type: object
                    properties:
                      services:
                        default:
                          - "*"
                        description: Services that get a route, with * as a wildcard.
                        maxItems: 256
                        type: array
                        items:
                          type: string
                          maxLength: 253
                          pattern: ^[-A-Za-z0-9_.*]+$
                        x-kubernetes-list-type: atomic
                      ignoredServices:
                        description: Services that get none from this rule.
                        maxItems: 256
                        type: array
                        items:
                          type: string
                          maxLength: 253
                          pattern: ^[-A-Za-z0-9_.*]+$
                        x-kubernetes-list-type: atomic
                      namespaces:
                        description: Where to look, or "*"; none is the gateway's own.
                        maxItems: 256
                        type: array
                        items:
                          type: string
                          maxLength: 63
                          pattern: ^(\*|[a-z0-9]([-a-z0-9]*[a-z0-9])?)$
                        x-kubernetes-list-type: atomic
                      kubernetesServices:
                        default: false
                        description: Services too, not only ServiceInstances.
                        type: boolean
                      namePattern:
                        description: RE2 whose named groups the path may use. A name that does not match gets /{service}/**.
                        type: string
                        maxLength: 1024
                      path:
                        default: /{service}/**
                        description: The route's path. It knows {service} and {namespace}; with {host} or {port}, each instance gets one.
                        type: string
                        maxLength: 1024
                        pattern: ^\/
                      priority:
                        default: 0
                        description: The routes' priority. A declared route wins a tie.
                        type: integer
                        minimum: -1000000
                        maximum: 1000000
                      policy:
                        description: The routes' policy.
                        type: object
                        properties:
                          stripPrefix:
                            type: boolean
                            description: Cut the literal segments before the first wildcard. True if not set.
                          rewrite:
                            type: object
                            description: How the path and Host change on the way upstream.
                            properties:
                              path:
                                description: The upstream path, a template, after a url's own.
                                type: string
                                maxLength: 1024
                              host:
                                description: The Host sent upstream. The default is Preserve for services and Backend for urls.
                                type: string
                                enum:
                                  - ""
                                  - Preserve
                                  - Backend
                              location:
                                description: Put the gateway's host and the stripped prefix back into the backend's own redirects.
                                type: boolean
                              cookiePath:
                                description: Put the stripped prefix back into the Path of the backend's cookies.
                                type: boolean
                          sensitiveHeaders:
                            maxItems: 64
                            type: array
                            description: Dropped in both directions; [] passes all. Cookie, Set-Cookie and Authorization if not set.
                            items:
                              type: string
                              maxLength: 256
                              pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                            x-kubernetes-list-type: atomic
                          requestHeaders:
                            type: object
                            description: Changes to the request's headers.
                            properties:
                              set:
                                description: Headers to set, in place of any of the same name.
                                maxItems: 64
                                type: array
                                items:
                                  type: object
                                  required:
                                    - name
                                    - value
                                  properties:
                                    name:
                                      type: string
                                      maxLength: 256
                                      pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                      description: The name of the header.
                                    value:
                                      type: string
                                      maxLength: 8192
                                      pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                                      description: Its value, a template.
                                x-kubernetes-list-type: atomic
                              add:
                                description: Headers to add beside any of the same name.
                                maxItems: 64
                                type: array
                                items:
                                  type: object
                                  required:
                                    - name
                                    - value
                                  properties:
                                    name:
                                      type: string
                                      maxLength: 256
                                      pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                      description: The name of the header.
                                    value:
                                      type: string
                                      maxLength: 8192
                                      pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                                      description: Its value, a template.
                                x-kubernetes-list-type: atomic
                              remove:
                                description: Names of headers to remove, before set and add.
                                maxItems: 64
                                type: array
                                items:
                                  type: string
                                  maxLength: 256
                                  pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                x-kubernetes-list-type: atomic
                          responseHeaders:
                            type: object
                            description: Changes to the response's headers.
                            properties:
                              set:
                                description: Headers to set, in place of any of the same name.
                                maxItems: 64
                                type: array
                                items:
                                  type: object
                                  required:
                                    - name
                                    - value
                                  properties:
                                    name:
                                      type: string
                                      maxLength: 256
                                      pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                      description: The name of the header.
                                    value:
                                      type: string
                                      maxLength: 8192
                                      pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                                      description: Its value, a template.
                                x-kubernetes-list-type: atomic
                              add:
                                description: Headers to add beside any of the same name.
                                maxItems: 64
                                type: array
                                items:
                                  type: object
                                  required:
                                    - name
                                    - value
                                  properties:
                                    name:
                                      type: string
                                      maxLength: 256
                                      pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                      description: The name of the header.
                                    value:
                                      type: string
                                      maxLength: 8192
                                      pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                                      description: Its value, a template.
                                x-kubernetes-list-type: atomic
                              remove:
                                description: Names of headers to remove, before set and add.
                                maxItems: 64
                                type: array
                                items:
                                  type: string
                                  maxLength: 256
                                  pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                x-kubernetes-list-type: atomic
                          compress:
                            type: boolean
                            description: Compress textual responses with Brotli or gzip, for a client that accepts it.
                          decompress:
                            type: boolean
                            description: Inflate gzip for a client that did not ask for it.
                          loadBalancer:
                            type: object
                            description: How requests are spread.
                            properties:
                              policy:
                                description: How to choose among a backend's endpoints.
                                type: string
                                enum:
                                  - RoundRobin
                                  - Random
                                  - LeastRequests
                                  - ResponseTime
                                  - Hash
                              hashOn:
                                description: The key for Hash, by default the client's address. It also pins the choice among weighted backends.
                                type: object
                                x-kubernetes-validations:
                                  - rule: "(has(self.header) ? 1 : 0) + (has(self.cookie) ? 1 : 0) + (has(self.clientIP) ? 1 : 0) <= 1"
                                    message: set at most one of header, cookie, clientIP
                                properties:
                                  header:
                                    description: Hash the value of this header.
                                    type: string
                                    maxLength: 256
                                    pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                  cookie:
                                    description: Hash the value of this cookie.
                                    type: string
                                    maxLength: 256
                                    pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                  clientIP:
                                    description: Hash the client's address.
                                    type: boolean
                              stickyCookie:
                                description: Keep each client on one endpoint, by a cookie that the gateway sets.
                                type: object
                                properties:
                                  name:
                                    description: The name of the cookie. If not set, each route has a name of its own.
                                    type: string
                                    maxLength: 256
                                    pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                  path:
                                    description: Its Path; / if not set.
                                    type: string
                                    maxLength: 1024
                                    pattern: ^\/[!-:<-~]*$
                                  domain:
                                    description: Its Domain. If not set, it belongs to the one host.
                                    type: string
                                    maxLength: 253
                                    pattern: ^[-A-Za-z0-9_.]+$
                                  maxAge:
                                    description: How long it lasts. If not set, it ends with the browser's session.
                                    type: string
                                    maxLength: 28
                                    pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                                  sameSite:
                                    description: Its SameSite.
                                    type: string
                                    enum:
                                      - Lax
                                      - Strict
                                      - None
                                  secure:
                                    description: Whether it is Secure. If not set, it is over HTTPS and with SameSite None.
                                    type: boolean
                          timeouts:
                            type: object
                            description: How long to wait for a backend.
                            properties:
                              connect:
                                description: For the connection, TLS included. 0s is no limit.
                                type: string
                                maxLength: 28
                                pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                              response:
                                description: From the request's end to the response's head. 0s is no limit.
                                type: string
                                maxLength: 28
                                pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                              idle:
                                description: For a body that has stalled, either way. 0s is no limit.
                                type: string
                                maxLength: 28
                                pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                          retry:
                            type: object
                            description: When to send a request again.
                            properties:
                              attempts:
                                description: Further endpoints to try.
                                type: integer
                                minimum: 0
                                maximum: 10
                              sameEndpoint:
                                description: Further tries on each endpoint.
                                type: integer
                                minimum: 0
                                maximum: 10
                              statuses:
                                description: Statuses to retry, beside failures and timeouts.
                                maxItems: 64
                                type: array
                                items:
                                  type: integer
                                  minimum: 200
                                  maximum: 599
                                x-kubernetes-list-type: atomic
                              methods:
                                description: Methods that may be sent twice.
                                maxItems: 16
                                type: array
                                items:
                                  type: string
                                  maxLength: 32
                                  pattern: ^[A-Z][-A-Z]*$
                                x-kubernetes-list-type: atomic
                              backoff:
                                description: The wait before the first retry. It doubles, with jitter.
                                type: string
                                maxLength: 28
                                pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                          circuitBreaker:
                            type: object
                            description: Stops calling a backend that keeps failing. On if not set.
                            properties:
                              enabled:
                                description: Whether the breaker works.
                                type: boolean
                              minimumRequests:
                                description: The fewest requests in a window that can open it.
                                type: integer
                                minimum: 1
                                maximum: 1000000
                              errorPercent:
                                description: It opens when this share of those calls has failed.
                                type: integer
                                minimum: 1
                                maximum: 100
                              window:
                                description: How far back calls count.
                                type: string
                                maxLength: 28
                                pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                              openFor:
                                description: How long it stays open before one trial call.
                                type: string
                                maxLength: 28
                                pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                              statuses:
                                description: Statuses that count as failures.
                                maxItems: 64
                                type: array
                                items:
                                  type: integer
                                  minimum: 200
                                  maximum: 599
                                x-kubernetes-list-type: atomic
                          maxConcurrent:
                            type: integer
                            minimum: 0
                            maximum: 1000000
                            description: "Requests in flight on one replica before Overloaded. 0: no limit."
                          maxConcurrentPerClient:
                            type: integer
                            minimum: 0
                            maximum: 1000000
                            description: "The same for each client address. 0: no limit."
                          healthCheck:
                            type: object
                            x-kubernetes-validations:
                              - rule: "!has(self.interval) || has(self.path)"
                                message: interval needs path
                              - rule: "!has(self.timeout) || has(self.path)"
                                message: timeout needs path
                            description: Probes that take endpoints out of rotation for this route.
                            properties:
                              path:
                                description: Probe each endpoint with a GET of this path. A 2xx or 3xx response is healthy.
                                type: string
                                maxLength: 1024
                                pattern: ^\/[!-~]*$
                              interval:
                                description: The time between probes; 10s if not set.
                                type: string
                                maxLength: 28
                                pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                              timeout:
                                description: How long a probe may take; 2s if not set.
                                type: string
                                maxLength: 28
                                pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                          fallback:
                            type: object
                            description: What to serve when the backends fail.
                            properties:
                              stale:
                                description: "First: the last good response for this URL, marked with Age and Cache-Status."
                                type: object
                                properties:
                                  maxAge:
                                    description: The oldest response to serve.
                                    type: string
                                    maxLength: 28
                                    pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                              backend:
                                description: "Second: another backend."
                                type: object
                                x-kubernetes-validations:
                                  - rule: "(has(self.service) ? 1 : 0) + (has(self.url) ? 1 : 0) == 1"
                                    message: set exactly one of service, url
                                properties:
                                  service:
                                    description: The ServiceInstances of this service, and the endpoints of the Service of this name. Case is ignored.
                                    type: string
                                    maxLength: 253
                                    pattern: ^[A-Za-z0-9_][-A-Za-z0-9_.]*$
                                  url:
                                    description: "An origin and an optional base path: https://host:port/base."
                                    type: string
                                    maxLength: 2048
                                    pattern: ^https?:\/\/[^\s/]\S*$
                                  namespace:
                                    description: The service's namespace. Any but the route's own needs a grant.
                                    type: string
                                    maxLength: 63
                                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?)?$
                                  port:
                                    description: The Service's port, by name or number. Optional if it has one port.
                                    x-kubernetes-int-or-string: true
                                  subset:
                                    description: "Use only endpoints with all these labels: a ServiceInstance's metadata, or name, zone and node."
                                    type: object
                                    maxProperties: 128
                                    additionalProperties:
                                      type: string
                                      maxLength: 2048
                                  protocol:
                                    description: "H2 is HTTP/2, as gRPC needs: h2c when not over TLS."
                                    type: string
                                    enum:
                                      - HTTP1
                                      - H2
                                  tls:
                                    description: TLS to the backend. Setting any field here turns TLS on.
                                    type: object
                                    properties:
                                      caSecretRef:
                                        description: PEM certificates to trust in place of the public authorities.
                                        type: object
                                        required:
                                          - name
                                        properties:
                                          name:
                                            type: string
                                            maxLength: 253
                                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                            description: The name of the Secret.
                                          key:
                                            description: The entry of the Secret to read.
                                            type: string
                                            minLength: 1
                                            maxLength: 253
                                      secretRef:
                                        description: "A kubernetes.io/tls Secret: the certificate to show a backend that asks."
                                        type: object
                                        required:
                                          - name
                                        properties:
                                          name:
                                            type: string
                                            maxLength: 253
                                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                            description: The name of the Secret.
                                      serverName:
                                        description: The name to ask for and verify. The default is the backend's host.
                                        type: string
                                        maxLength: 253
                                      insecureSkipVerify:
                                        description: Accept any certificate.
                                        type: boolean
                              respond:
                                description: "Last: a fixed response."
                                type: object
                                properties:
                                  status:
                                    description: The status code.
                                    type: integer
                                    minimum: 200
                                    maximum: 599
                                  contentType:
                                    description: The type of the body. It decides how values are escaped.
                                    type: string
                                    maxLength: 8192
                                    pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                                  body:
                                    description: The body, a template.
                                    type: string
                                    maxLength: 65536
                                  headers:
                                    description: Further headers.
                                    maxItems: 64
                                    type: array
                                    items:
                                      type: object
                                      required:
                                        - name
                                        - value
                                      properties:
                                        name:
                                          type: string
                                          maxLength: 256
                                          pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                          description: The name of the header.
                                        value:
                                          type: string
                                          maxLength: 8192
                                          pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                                          description: Its value, a template.
                                    x-kubernetes-list-type: atomic
                              when:
                                description: Failure, the default, steps in for any failure. NoEndpoints does only while there is no endpoint.
                                type: string
                                enum:
                                  - Failure
                                  - NoEndpoints
                          errorPages:
                            type: object
                            x-kubernetes-validations:
                              - rule: "!has(self.statuses) || has(self.backend)"
                                message: statuses needs backend
                              - rule: "!has(self.path) || has(self.backend)"
                                message: path needs backend
                            description: Take the bodies of error responses from another service.
                            properties:
                              backend:
                                description: The service that has the pages.
                                type: object
                                x-kubernetes-validations:
                                  - rule: "(has(self.service) ? 1 : 0) + (has(self.url) ? 1 : 0) == 1"
                                    message: set exactly one of service, url
                                properties:
                                  service:
                                    description: The ServiceInstances of this service, and the endpoints of the Service of this name. Case is ignored.
                                    type: string
                                    maxLength: 253
                                    pattern: ^[A-Za-z0-9_][-A-Za-z0-9_.]*$
                                  url:
                                    description: "An origin and an optional base path: https://host:port/base."
                                    type: string
                                    maxLength: 2048
                                    pattern: ^https?:\/\/[^\s/]\S*$
                                  namespace:
                                    description: The service's namespace. Any but the route's own needs a grant.
                                    type: string
                                    maxLength: 63
                                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?)?$
                                  port:
                                    description: The Service's port, by name or number. Optional if it has one port.
                                    x-kubernetes-int-or-string: true
                                  subset:
                                    description: "Use only endpoints with all these labels: a ServiceInstance's metadata, or name, zone and node."
                                    type: object
                                    maxProperties: 128
                                    additionalProperties:
                                      type: string
                                      maxLength: 2048
                                  protocol:
                                    description: "H2 is HTTP/2, as gRPC needs: h2c when not over TLS."
                                    type: string
                                    enum:
                                      - HTTP1
                                      - H2
                                  tls:
                                    description: TLS to the backend. Setting any field here turns TLS on.
                                    type: object
                                    properties:
                                      caSecretRef:
                                        description: PEM certificates to trust in place of the public authorities.
                                        type: object
                                        required:
                                          - name
                                        properties:
                                          name:
                                            type: string
                                            maxLength: 253
                                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                            description: The name of the Secret.
                                          key:
                                            description: The entry of the Secret to read.
                                            type: string
                                            minLength: 1
                                            maxLength: 253
                                      secretRef:
                                        description: "A kubernetes.io/tls Secret: the certificate to show a backend that asks."
                                        type: object
                                        required:
                                          - name
                                        properties:
                                          name:
                                            type: string
                                            maxLength: 253
                                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                            description: The name of the Secret.
                                      serverName:
                                        description: The name to ask for and verify. The default is the backend's host.
                                        type: string
                                        maxLength: 253
                                      insecureSkipVerify:
                                        description: Accept any certificate.
                                        type: boolean
                              statuses:
                                description: The statuses that get a page; all from 400 if not set.
                                maxItems: 200
                                type: array
                                items:
                                  type: integer
                                  minimum: 400
                                  maximum: 599
                                x-kubernetes-list-type: atomic
                              path:
                                description: The path of the page, a template that also knows {status}; / if not set.
                                type: string
                                maxLength: 1024
                                pattern: ^\/
                          mirror:
                            type: object
                            x-kubernetes-validations:
                              - rule: "!has(self.percent) || has(self.backend)"
                                message: percent needs backend
                            description: Send copies of requests elsewhere.
                            properties:
                              backend:
                                description: Where the copies go. Its responses are thrown away.
                                type: object
                                x-kubernetes-validations:
                                  - rule: "(has(self.service) ? 1 : 0) + (has(self.url) ? 1 : 0) == 1"
                                    message: set exactly one of service, url
                                properties:
                                  service:
                                    description: The ServiceInstances of this service, and the endpoints of the Service of this name. Case is ignored.
                                    type: string
                                    maxLength: 253
                                    pattern: ^[A-Za-z0-9_][-A-Za-z0-9_.]*$
                                  url:
                                    description: "An origin and an optional base path: https://host:port/base."
                                    type: string
                                    maxLength: 2048
                                    pattern: ^https?:\/\/[^\s/]\S*$
                                  namespace:
                                    description: The service's namespace. Any but the route's own needs a grant.
                                    type: string
                                    maxLength: 63
                                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?)?$
                                  port:
                                    description: The Service's port, by name or number. Optional if it has one port.
                                    x-kubernetes-int-or-string: true
                                  subset:
                                    description: "Use only endpoints with all these labels: a ServiceInstance's metadata, or name, zone and node."
                                    type: object
                                    maxProperties: 128
                                    additionalProperties:
                                      type: string
                                      maxLength: 2048
                                  protocol:
                                    description: "H2 is HTTP/2, as gRPC needs: h2c when not over TLS."
                                    type: string
                                    enum:
                                      - HTTP1
                                      - H2
                                  tls:
                                    description: TLS to the backend. Setting any field here turns TLS on.
                                    type: object
                                    properties:
                                      caSecretRef:
                                        description: PEM certificates to trust in place of the public authorities.
                                        type: object
                                        required:
                                          - name
                                        properties:
                                          name:
                                            type: string
                                            maxLength: 253
                                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                            description: The name of the Secret.
                                          key:
                                            description: The entry of the Secret to read.
                                            type: string
                                            minLength: 1
                                            maxLength: 253
                                      secretRef:
                                        description: "A kubernetes.io/tls Secret: the certificate to show a backend that asks."
                                        type: object
                                        required:
                                          - name
                                        properties:
                                          name:
                                            type: string
                                            maxLength: 253
                                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                            description: The name of the Secret.
                                      serverName:
                                        description: The name to ask for and verify. The default is the backend's host.
                                        type: string
                                        maxLength: 253
                                      insecureSkipVerify:
                                        description: Accept any certificate.
                                        type: boolean
                              percent:
                                description: The share of requests to copy; 100 if not set.
                                type: integer
                                minimum: 0
                                maximum: 100
                          rateLimits:
                            maxItems: 16
                            type: array
                            description: Limits on requests. Each one applies.
                            items:
                              type: object
                              required:
                                - requests
                                - per
                              properties:
                                requests:
                                  type: integer
                                  minimum: 1
                                  maximum: 1000000000
                                  description: Requests allowed in each window.
                                per:
                                  description: The length of the window, which starts with its first request.
                                  type: string
                                  maxLength: 28
                                  pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                                by:
                                  description: "What to count apart: ClientIP, User, Path, Method, Header:NAME. With none, the route has one count."
                                  maxItems: 8
                                  type: array
                                  items:
                                    type: string
                                    maxLength: 263
                                    pattern: ^(ClientIP|User|Path|Method|Header:[-!#$%&'*+.^_`|~0-9A-Za-z]+)$
                                  x-kubernetes-list-type: atomic
                                when:
                                  description: Count only requests for which this CEL expression is true.
                                  type: string
                                  maxLength: 4096
                                burst:
                                  description: In place of windows, space requests evenly and let this many come early. Each replica counts alone.
                                  type: integer
                                  minimum: 0
                                  maximum: 1000000000
                                status:
                                  description: The status of a refusal; 429 if not set.
                                  type: integer
                                  minimum: 429
                                  maximum: 503
                                  enum:
                                    - 429
                                    - 503
                            x-kubernetes-list-type: atomic
                          auth:
                            type: object
                            x-kubernetes-validations:
                              - rule: "(has(self.jwt) ? 1 : 0) + (has(self.oidc) ? 1 : 0) + (has(self.apiKey) ? 1 : 0) + (has(self.basic) ? 1 : 0) + (has(self.forward) ? 1 : 0) <= 1"
                                message: set at most one of jwt, oidc, apiKey, basic, forward
                              - rule: "!has(self.require) || has(self.jwt) || has(self.oidc)"
                                message: require needs jwt or oidc
                            description: Who may call. {} turns a default off.
                            properties:
                              jwt:
                                description: Require a signed bearer token.
                                type: object
                                x-kubernetes-validations:
                                  - rule: "(has(self.jwksURL) ? 1 : 0) + (has(self.secretRef) ? 1 : 0) == 1"
                                    message: set exactly one of jwksURL, secretRef
                                properties:
                                  issuer:
                                    description: The iss that a token must have.
                                    type: string
                                    maxLength: 2048
                                  audiences:
                                    description: A token's aud must hold one of these, if any are given.
                                    maxItems: 32
                                    type: array
                                    items:
                                      type: string
                                      maxLength: 2048
                                    x-kubernetes-list-type: atomic
                                  jwksURL:
                                    description: Where the issuer publishes its keys.
                                    type: string
                                    maxLength: 2048
                                    pattern: ^https?:\/\/[^\s/]\S*$
                                  secretRef:
                                    description: A PEM key or certificate, a JWKS or an HMAC secret.
                                    type: object
                                    required:
                                      - name
                                    properties:
                                      name:
                                        type: string
                                        maxLength: 253
                                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                        description: The name of the Secret.
                                      key:
                                        description: The entry of the Secret to read.
                                        type: string
                                        minLength: 1
                                        maxLength: 253
                                  userClaim:
                                    description: The claim that names the user.
                                    type: string
                                    minLength: 1
                                    maxLength: 256
                                  claimHeaders:
                                    description: Claims to pass upstream as headers.
                                    maxItems: 32
                                    type: array
                                    items:
                                      type: object
                                      required:
                                        - claim
                                        - header
                                      properties:
                                        claim:
                                          type: string
                                          minLength: 1
                                          maxLength: 256
                                          description: The claim. Dots reach into nested objects.
                                        header:
                                          type: string
                                          maxLength: 256
                                          pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                          description: The header that carries it upstream.
                                    x-kubernetes-list-type: atomic
                              oidc:
                                description: Sign browsers in by OpenID Connect.
                                type: object
                                required:
                                  - issuer
                                  - clientID
                                  - clientSecretRef
                                properties:
                                  issuer:
                                    type: string
                                    maxLength: 2048
                                    pattern: ^https?:\/\/[^\s/]\S*$
                                    description: The issuer's URL, exactly as its discovery document states it.
                                  clientID:
                                    type: string
                                    minLength: 1
                                    maxLength: 2048
                                    description: The id under which the issuer knows this client.
                                  clientSecretRef:
                                    type: object
                                    required:
                                      - name
                                    description: The client's secret. The key of the sessions is derived from it.
                                    properties:
                                      name:
                                        type: string
                                        maxLength: 253
                                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                        description: The name of the Secret.
                                      key:
                                        description: The entry of the Secret to read.
                                        type: string
                                        minLength: 1
                                        maxLength: 253
                                  scopes:
                                    description: The scopes to ask for. openid is always among them.
                                    maxItems: 32
                                    type: array
                                    items:
                                      type: string
                                      maxLength: 256
                                      pattern: ^[!#-[\]-~]+$
                                    x-kubernetes-list-type: atomic
                                  userClaim:
                                    description: The claim that names the user.
                                    type: string
                                    minLength: 1
                                    maxLength: 256
                                  claimHeaders:
                                    description: Claims to pass upstream as headers.
                                    maxItems: 32
                                    type: array
                                    items:
                                      type: object
                                      required:
                                        - claim
                                        - header
                                      properties:
                                        claim:
                                          type: string
                                          minLength: 1
                                          maxLength: 256
                                          description: The claim. Dots reach into nested objects.
                                        header:
                                          type: string
                                          maxLength: 256
                                          pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                          description: The header that carries it upstream.
                                    x-kubernetes-list-type: atomic
                                  caSecretRef:
                                    description: The authority of the issuer's certificate.
                                    type: object
                                    required:
                                      - name
                                    properties:
                                      name:
                                        type: string
                                        maxLength: 253
                                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                        description: The name of the Secret.
                                      key:
                                        description: The entry of the Secret to read.
                                        type: string
                                        minLength: 1
                                        maxLength: 253
                                  sessionLifetime:
                                    description: How long a session lasts after signing in.
                                    type: string
                                    maxLength: 28
                                    pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                              apiKey:
                                description: Require a key in a header.
                                type: object
                                required:
                                  - secretRef
                                properties:
                                  secretRef:
                                    type: object
                                    required:
                                      - name
                                    description: Each entry of this Secret is a user's name and that user's key.
                                    properties:
                                      name:
                                        type: string
                                        maxLength: 253
                                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                        description: The name of the Secret.
                                  header:
                                    description: The header that holds the key. It is not passed upstream.
                                    type: string
                                    maxLength: 256
                                    pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                              basic:
                                description: Require a user name and password.
                                type: object
                                required:
                                  - secretRef
                                properties:
                                  secretRef:
                                    type: object
                                    required:
                                      - name
                                    description: A Secret with htpasswd lines under users or auth.
                                    properties:
                                      name:
                                        type: string
                                        maxLength: 253
                                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                        description: The name of the Secret.
                                  realm:
                                    description: The realm that browsers show.
                                    type: string
                                    maxLength: 8192
                                    pattern: ^[^\x00-\x08\x0a-\x1f\x7f]*$
                              forward:
                                description: Let another service decide.
                                type: object
                                required:
                                  - url
                                properties:
                                  url:
                                    type: string
                                    maxLength: 2048
                                    pattern: ^https?:\/\/[^\s/]\S*$
                                    description: Asked about each request. A 2xx response admits it; any other goes to the client.
                                  responseHeaders:
                                    description: Headers of the admitting response to pass upstream. The first names the user.
                                    maxItems: 32
                                    type: array
                                    items:
                                      type: string
                                      maxLength: 256
                                      pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                    x-kubernetes-list-type: atomic
                                  method:
                                    description: The method of the call to that service; GET if not set.
                                    type: string
                                    maxLength: 32
                                    pattern: ^[A-Z][-A-Z]*$
                                  signInURL:
                                    description: Where a 401 sends the client, with the requested URL in the parameter rd. A template.
                                    type: string
                                    maxLength: 2048
                                    pattern: ^(https?:\/\/|\{scheme\}:\/\/|\/)\S*$
                                  refusals:
                                    description: Pass, the default, gives the client any refusal. Strict turns all but 401 and 403 into 500.
                                    type: string
                                    enum:
                                      - Pass
                                      - Strict
                              require:
                                description: CEL over the claims of jwt or oidc. False or an error is 403.
                                type: string
                                minLength: 1
                                maxLength: 4096
                              userHeader:
                                description: Carries the user's name upstream. A client's own is dropped.
                                type: string
                                maxLength: 256
                                pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                          ipAccess:
                            type: object
                            description: Which client addresses may call.
                            properties:
                              allow:
                                description: If any are given, only clients in these ranges are let in.
                                maxItems: 1024
                                type: array
                                items:
                                  type: string
                                  maxLength: 49
                                x-kubernetes-list-type: atomic
                              deny:
                                description: Clients in these ranges are refused, whatever allow says.
                                maxItems: 1024
                                type: array
                                items:
                                  type: string
                                  maxLength: 49
                                x-kubernetes-list-type: atomic
                          cors:
                            type: object
                            x-kubernetes-validations:
                              - rule: "!has(self.allowMethods) || has(self.allowOrigins)"
                                message: allowMethods needs allowOrigins
                              - rule: "!has(self.allowHeaders) || has(self.allowOrigins)"
                                message: allowHeaders needs allowOrigins
                              - rule: "!has(self.exposeHeaders) || has(self.allowOrigins)"
                                message: exposeHeaders needs allowOrigins
                              - rule: "!has(self.allowCredentials) || has(self.allowOrigins)"
                                message: allowCredentials needs allowOrigins
                              - rule: "!has(self.maxAge) || has(self.allowOrigins)"
                                message: maxAge needs allowOrigins
                            description: Cross-origin access for browsers. The gateway responds to preflights.
                            properties:
                              allowOrigins:
                                description: 'Origins let in: https://shop.test, https://*.shop.test, "*".'
                                maxItems: 64
                                type: array
                                items:
                                  type: string
                                  maxLength: 300
                                  pattern: ^(\*|[a-z][-a-z0-9+.]*:\/\/(\*\.)?[^\s/*]+)$
                                x-kubernetes-list-type: atomic
                              allowMethods:
                                description: Methods allowed. If not set, any that is asked for.
                                maxItems: 16
                                type: array
                                items:
                                  type: string
                                  maxLength: 256
                                  pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                x-kubernetes-list-type: atomic
                              allowHeaders:
                                description: Headers allowed. If not set, any that are asked for.
                                maxItems: 64
                                type: array
                                items:
                                  type: string
                                  maxLength: 256
                                  pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                x-kubernetes-list-type: atomic
                              exposeHeaders:
                                description: Headers of the response that scripts may read.
                                maxItems: 64
                                type: array
                                items:
                                  type: string
                                  maxLength: 256
                                  pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                                x-kubernetes-list-type: atomic
                              allowCredentials:
                                description: Allow cookies and HTTP authentication. Not with origin "*".
                                type: boolean
                              maxAge:
                                description: How long a browser may keep the response to a preflight.
                                type: string
                                maxLength: 28
                                pattern: ^([0-9]{1,5}(h|m|s|ms)){1,4}$
                          maxBodyBytes:
                            type: integer
                            minimum: 0
                            maximum: 9007199254740991
                            description: The largest request body. 0 is no limit.
                          filters:
                            maxItems: 32
                            type: array
                            description: Filters to run, beside the global ones.
                            items:
                              type: object
                              required:
                                - name
                              properties:
                                name:
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  description: The name of a filter in the --filters folder.
                                config:
                                  description: Given to the filter as context.config.
                                  type: object
                                  x-kubernetes-preserve-unknown-fields: true
                            x-kubernetes-list-type: atomic
                          log:
                            type: object
                            description: What to add to the access log.
                            properties:
                              headers:
                                description: Log the headers both ways, with credentials redacted.
                                type: boolean
                              bodyBytes:
                                description: Log this many bytes of each body.
                                type: integer
                                minimum: 0
                                maximum: 65536
                          tls:
                            type: object
                            description: TLS towards clients, on --tls-port.
                            properties:
                              secretRef:
                                description: "A kubernetes.io/tls Secret: the certificate for match.hosts."
                                type: object
                                required:
                                  - name
                                properties:
                                  name:
                                    type: string
                                    maxLength: 253
                                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                    description: The name of the Secret.
                              acme:
                                description: Get a certificate for each exact host, from GatewayConfig's acme authority.
                                type: boolean
                              redirectHTTP:
                                description: Redirect plain HTTP to HTTPS, except ACME challenges.
                                type: boolean
                              clientCertificates:
                                description: Require a certificate from each client (mutual TLS).
                                type: object
                                required:
                                  - caSecretRef
                                properties:
                                  caSecretRef:
                                    type: object
                                    required:
                                      - name
                                    description: PEM certificates of the authorities that issue clients' certificates.
                                    properties:
                                      name:
                                        type: string
                                        maxLength: 253
                                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                        description: The name of the Secret.
                                      key:
                                        description: The entry of the Secret to read.
                                        type: string
                                        minLength: 1
                                        maxLength: 253
                                  optional:
                                    description: Let in clients without a certificate too, with no identity.
                                    type: boolean
                  x-kubernetes-list-type: atomic
            status:
              description: What the gateway has made of it.
              default:
                observedGeneration: -1
              type: object
              properties:
                observedGeneration:
                  default: -1
                  description: The last generation that the gateway has judged.
                  type: integer
                  minimum: -1
                  maximum: 9007199254740991
                  format: int64
                conditions:
                  description: The state of the resource.
                  maxItems: 8
                  type: array
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  items:
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        type: string
                        maxLength: 316
                        description: Accepted, ResolvedRefs, Ready, or Stalled while the spec can never work as written.
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether the condition holds.
                      reason:
                        type: string
                        maxLength: 1024
                        description: Why, in one CamelCase word.
                      message:
                        type: string
                        maxLength: 32768
                        description: What is wrong, and what to do.
                      lastTransitionTime:
                        type: string
                        maxLength: 64
                        format: date-time
                        description: When the status last changed.
                      observedGeneration:
                        description: The generation that this was judged on.
                        type: integer
                        minimum: -1
                        maximum: 9007199254740991
                        format: int64
