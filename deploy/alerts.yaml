groups:
  - name: sayso
    rules:
      - alert: SaysoReloadRejected
        expr: sayso_directory_rejected == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} rejected its policies and answers from older ones"
          description: Run `sayso status` for the errors. A pod that restarts now will not start.
      - alert: SaysoDecisionLogDropsLines
        expr: increase(sayso_decision_log_lines_total{result="dropped"}[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is dropping lines of its decision log"
          description: Its disk is full, or its reader is too slow.
      - alert: SaysoLogDropsLines
        expr: increase(sayso_log_lines_total{result="dropped"}[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is dropping lines of its log"
          description: Nobody reads its standard error.
