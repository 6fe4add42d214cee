# Prometheus alert rules for nestjs-seawall. Name this file under `rule_files`, and change the thresholds to suit.
# Each alert is for one job and one instance name, however many replicas have the trouble.
groups:
  - name: nestjs-seawall
    rules:
      # While its dependency is down, a breaker is half-open now and then, which must not restart the minute.
      - alert: CircuitBreakerOpen
        expr: max by (job, name) (resilience4j_circuitbreaker_state{state=~"open|half_open"}) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'The breaker {{ $labels.name }} has not been closed for a minute.'

      - alert: CircuitBreakerKeysOpen
        expr: max by (job, name) (resilience4j_circuitbreaker_keys{state="open"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The breaker {{ $labels.name }} is open for {{ $value }} of its keys.'

      - alert: CircuitBreakerLeftForced
        expr: max by (job, name) (resilience4j_circuitbreaker_state{state=~"forced_open|disabled"}) > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: 'The breaker {{ $labels.name }} has been forced open or disabled for an hour.'

      - alert: AdaptiveUpstreamDown
        expr: max by (job, name) (resilience4j_adaptive_state{state="down"}) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'The upstream of {{ $labels.name }} has been down for a minute.'

      - alert: FallbacksAnswering
        expr: sum by (job, name, method) (rate(resilience4j_fallback_calls_total{kind="successful"}[2m])) > 0.1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'A fallback answers for {{ $labels.method }} {{ $value | humanize }} times a second, so callers see no error.'

      - alert: RetriesGivingUp
        expr: >-
          sum by (job, name) (rate(resilience4j_retry_calls_total{kind="failed_with_retry"}[2m]))
          / sum by (job, name) (rate(resilience4j_retry_calls_total[2m])) > 0.05
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value | humanizePercentage }} of the calls through {{ $labels.name }} fail after their retries.'

      - alert: CallsTimingOut
        expr: >-
          sum by (job, name) (rate(resilience4j_timelimiter_calls_total{kind="timeout"}[2m]))
          / sum by (job, name) (rate(resilience4j_timelimiter_calls_total[2m])) > 0.05
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value | humanizePercentage }} of the calls through {{ $labels.name }} time out.'

      - alert: BulkheadRefusing
        expr: >-
          sum by (job, name) (rate(resilience4j_bulkhead_calls_total{kind="rejected"}[2m]))
          / sum by (job, name) (rate(resilience4j_bulkhead_calls_total[2m])) > 0.05
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The bulkhead {{ $labels.name }} refuses {{ $value | humanizePercentage }} of its calls.'

      - alert: RateLimiterRefusing
        expr: >-
          sum by (job, name) (rate(resilience4j_ratelimiter_calls_total{kind="failed"}[2m]))
          / sum by (job, name) (rate(resilience4j_ratelimiter_calls_total[2m])) > 0.05
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The rate limiter {{ $labels.name }} refuses {{ $value | humanizePercentage }} of its calls.'

      - alert: SharedStoreLost
        expr: min by (job) (resilience4j_store_available) == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: 'A replica of {{ $labels.job }} has had no answer from the shared store for a minute.'
