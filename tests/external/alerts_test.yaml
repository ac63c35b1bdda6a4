rule_files: [../../deploy/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - { series: 'sayso_directory_rejected{instance="a"}', values: 0 0 1 1 1 1 }
      - { series: 'sayso_decision_log_lines_total{instance="a", result="dropped"}', values: 0 0 0 0 7 7 }
      - { series: 'sayso_decision_log_lines_total{instance="a", result="written"}', values: 0+9x5 }
      - { series: 'sayso_log_lines_total{instance="a", result="dropped"}', values: 0 0 0 0 0 2 }
    promql_expr_test:
      - { expr: 'count(ALERTS{alertstate="firing"})', eval_time: 3m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples:
          - { labels: '{alertname="SaysoReloadRejected"}', value: 1 }
          - { labels: '{alertname="SaysoDecisionLogDropsLines"}', value: 1 }
          - { labels: '{alertname="SaysoLogDropsLines"}', value: 1 }
