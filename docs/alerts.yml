groups:
  - name: pools-ts
    rules:
      - alert: PoolRefusesCallers
        expr: >
          sum without (error_type)
          (rate(pools_ts_rejections_total{error_type!="POOL_CLOSED"}[5m])) > 0
          or rate(db_client_connection_timeouts_total[5m]) > 0
        for: 5m
        annotations:
          summary: Callers time out, or are shed or refused.
      - alert: PoolCannotConnect
        expr: rate(pools_ts_create_errors_total[5m]) > 0
        for: 5m
        annotations:
          summary: Connects fail, though callers may not feel it yet.
          action: Read the createError log.
      - alert: PoolChurns
        expr: >
          rate(pools_ts_retired_total{reason!~"idle|lifetime|uses"}[5m]) > 1
        for: 5m
        annotations:
          summary: The server takes a connect for each one retired.
          action: >
            By reason. evict, invalid, reset: connections die, so check the
            server and the network. discard, failures: your work throws, so read
            its errors. loanTimeout, loanSignal: find the slow work with loans().
            late: raise createTimeout. budget: raise capacity. rekey: mend that
            hook. refresh, shrink, close: make those calls less often.
      - alert: PoolLoanIsOld
        expr: '{__name__=~"pools_ts_oldest_loan(_seconds)?"} > 300'
        annotations:
          summary: A loan has lasted five minutes.
          action: Find its holder with loans().
