# The decorators in src/ only name an instance; its settings are here. The environment overrides any of them:
#   RESILIENCE_RETRY_INSTANCES_CAST_MAXATTEMPTS=5 npm start
resilience:
  cache:
    instances:
      # With no ttl every visit asks the cast service, so that you can watch the other policies at work.
      cast:
        staleIfError: 1h

  hedge:
    instances:
      # Without a delay it would learn one from its first 20 calls. The laggy service needs more than the usual tenth.
      cast:
        delay: 50ms
        budget: { ratio: 0.3 }

  # The adaptive settings: these two lines take the place of all the fixed ones below.
  adaptive:
    instances:
      # It has a name of its own, because `check` and the dashboard take policies with one name to guard one call.
      cast-adaptive:
        deadline: 1s
        idempotent: true

  retry:
    configs:
      default:
        waitDuration: 100ms
        enableExponentialBackoff: true
        exponentialBackoffMultiplier: 2
        # A busy service is better left alone.
        ignoreExceptions: [BulkheadFullError, RequestNotPermittedError]
    instances:
      cast:
        maxAttempts: 3

  circuitBreaker:
    instances:
      # Small numbers, so that you can watch it open and close within seconds.
      cast:
        slidingWindowSize: 20
        minimumNumberOfCalls: 10
        failureRateThreshold: 60
        waitDurationInOpenState: 5s
        automaticTransitionFromOpenToHalfOpenEnabled: true
        permittedNumberOfCallsInHalfOpenState: 3

  timeLimiter:
    instances:
      cast:
        timeoutDuration: 500ms

  bulkhead:
    instances:
      cast:
        maxConcurrentCalls: 20
        maxWaitDuration: 100ms

  rateLimiter:
    configs:
      default:
        limitRefreshPeriod: 1s
        timeoutDuration: 0
    instances:
      # What we may send to the cast service.
      cast:
        limitForPeriod: 100
      # What callers may send to GET /films.
      catalogue:
        limitForPeriod: 10
