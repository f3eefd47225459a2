# A Prometheus rule file. With the Prometheus Operator, `groups` is the spec of a PrometheusRule.
groups:
  - name: sluice
    rules:
      - alert: SluiceNoWorker
        expr: absent(deployment_running_count)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No worker is being scraped, so probably nothing is indexed.
      - alert: SluiceNetworkHasNoProvider
        expr: max by (network) (sluice_provider_up) == 0 and on (network) ethereum_chain_head_number
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No provider of {{ $labels.network }} answers.
      - alert: SluiceServerErrors
        expr: >
          sum(rate(sluice_http_request_duration_seconds_count{status=~"5.."}[5m]))
          > 0.01 * sum(rate(sluice_http_request_duration_seconds_count[5m]))
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Over 1% of requests fail on the server's side.
      - alert: SluiceDeploymentsBehind
        expr: count by (network) (sluice_deployment_lag_seconds > 300 and deployment_synced == 1)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} synced deployments on {{ $labels.network }} are over five minutes behind."
      - alert: SluiceDeploymentRetrying
        expr: increase(sluice_deployment_retries_total[10m]) > 0 unless changes(deployment_head[10m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.deployment }} keeps retrying without progress. Its status names the cause."
      - alert: SluiceQueriesSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(query_execution_time_bucket[5m]))) > 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Over 1% of queries take more than a second.
      - alert: SluiceLogLinesLost
        expr: sum(increase(sluice_log_lines_dropped_total{reason!="flood"}[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: The log store is away or refuses lines, and some were dropped.
