apiVersion: 1
datasources:
  - name: spiralwatch
    uid: spiralwatch
    type: influxdb
    access: proxy
    isDefault: true
    url: http://influxdb:8086
    jsonData:
      dbName: pumps # InfluxDB 2 offers each bucket to InfluxQL as a database of the same name
      httpMode: GET
      httpHeaderName1: Authorization
      timeInterval: 1m
    secureJsonData:
      httpHeaderValue1: Token $INFLUX_TOKEN
