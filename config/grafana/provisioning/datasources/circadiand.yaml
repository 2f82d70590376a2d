# Grafana fills in the variables from its environment. On InfluxDB 2 and 3 the password is a token.
apiVersion: 1
datasources:
  - name: circadiand
    uid: circadiand
    type: influxdb
    access: proxy
    url: $INFLUXDB_URL
    user: $INFLUXDB_READ_USER
    jsonData:
      dbName: circadiand
      httpMode: GET
    secureJsonData:
      password: $INFLUXDB_READ_USER_PASSWORD
