resilience4j.retry:
  instances:
    quotes:
      max-attempts: 4
      wait-duration: 1ms
resilience4j.circuitbreaker:
  instances:
    quotes:
      sliding-window-size: 4
