# Replicas share nothing. Build an image that holds your htdocs/, and name it below.
apiVersion: v1
kind: ConfigMap
metadata:
  name: vhostd
data:
  httpd.conf: |
    Listen 8080
    # The port in clients' URLs, which here is the Service's. Behind TLS: Port 443 and UrlScheme https.
    Port 80
    Workers 1
    ServerName localhost
    DocumentRoot htdocs/main
    Alias /assets htdocs/assets

    ErrorLog -
    CustomLog - json env=!probe
    BrowserMatch ^kube-probe probe

    # Requests come to the pod's own address, so the main server takes them and scans these by name.
    <VirtualHost 127.0.0.1>
        ServerName alpha.example
        DocumentRoot htdocs/alpha
    </VirtualHost>

    <VirtualHost 127.0.0.1>
        ServerName beta.example
        DocumentRoot htdocs/beta
    </VirtualHost>
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: vhostd
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/name: vhostd
  template:
    metadata:
      labels:
        app.kubernetes.io/name: vhostd
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 20
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: vhostd
          image: vhostd:0.1.0
          ports:
            - name: http
              containerPort: 8080
          readinessProbe:
            httpGet:
              path: /
              port: http
            periodSeconds: 5
          livenessProbe:
            httpGet:
              path: /
              port: http
            periodSeconds: 20
          lifecycle:
            # The Service goes on sending for a moment after the pod is told to stop.
            preStop:
              exec:
                command: ["sleep", "5"]
          resources:
            requests:
              cpu: 100m
              memory: 192Mi
            limits:
              memory: 512Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: ["ALL"]
          volumeMounts:
            - name: conf
              mountPath: /srv/vhostd/conf
              readOnly: true
      volumes:
        - name: conf
          configMap:
            name: vhostd
---
apiVersion: v1
kind: Service
metadata:
  name: vhostd
spec:
  selector:
    app.kubernetes.io/name: vhostd
  ports:
    - name: http
      port: 80
      targetPort: http
