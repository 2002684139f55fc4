apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ .Release.Name }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels:
      app: {{ .Release.Name }}
  template:
    metadata:
      labels:
        app: {{ .Release.Name }}
    spec:
      initContainers:
        - name: page
          image: {{ .Values.registry }}/library/busybox:1.37.0
          command: [sh, -c, 'echo "$GREETING, from $SERVER_IMAGE" > /page/index.html']
          env:
            - name: GREETING
              value: {{ .Values.greeting | quote }}
            - name: SERVER_IMAGE
              value: {{ .Values.registry }}/library/nginx:{{ .Chart.AppVersion }}
          volumeMounts:
            - { name: page, mountPath: /page }
      containers:
        - name: server
          image: {{ .Values.registry }}/library/nginx:{{ .Chart.AppVersion }}
          volumeMounts:
            - { name: page, mountPath: /usr/share/nginx/html }
      volumes:
        - { name: page, emptyDir: {} }
