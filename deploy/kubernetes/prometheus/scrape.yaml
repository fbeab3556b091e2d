# For Prometheus' own configuration. Give it secrets/gateway/token as the file named here.
scrape_configs:
  - job_name: stillfly
    scrape_interval: 15s
    authorization: {credentials_file: /etc/prometheus/stillfly/token}
    # Each gateway is a target: one address for all would mix their counters in one series.
    # Each reports the whole lab's gauges, so read those with max, not sum.
    dns_sd_configs: [{names: [gateway-pods.stillfly.svc.cluster.local], type: A, port: 8000}]
