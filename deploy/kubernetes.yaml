# Replicas share only the certificate store. Build an image that holds your htdocs/, and name it below.
apiVersion: v1
kind: ConfigMap
metadata:
  name: vhostd
data:
  httpd.conf: |
    VhostRules 2.4
    Listen 8080
    Workers 1
    ServerName localhost
    DocumentRoot htdocs/main
    Alias /vhostd-demo htdocs/shared

    ErrorLog -
    CustomLog - json env=!probe
    BrowserMatch ^kube-probe probe

    # The first vhost gets the names that no other has, and so the probes.
    <VirtualHost *:8080>
        ServerName localhost
    </VirtualHost>

    <VirtualHost *:8080>
        ServerName alpha.example
        DocumentRoot htdocs/alpha
    </VirtualHost>

    <VirtualHost *:8080>
        ServerName beta.example
        DocumentRoot htdocs/beta
    </VirtualHost>

    # HTTPS begins once there is a Secret: kubectl create secret tls vhostd --cert FILE --key FILE
    <IfFile tls/tls.crt>
        Listen 8443 https
        SSLCertificateFile tls/tls.crt
        SSLCertificateKeyFile tls/tls.key

        <VirtualHost *:8443>
            ServerName alpha.example
            DocumentRoot htdocs/alpha
            SSLEngine on
        </VirtualHost>

        <VirtualHost *:8443>
            ServerName beta.example
            DocumentRoot htdocs/beta
            SSLEngine on
        </VirtualHost>
    </IfFile>
---
# The certificate store, for MDomain. Every cluster has ReadWriteOnce, but it holds the replicas to one node. To spread
# them, write ReadWriteMany and remove the affinity below. Without MDomain, remove both, and the volume "store".
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: vhostd-store
spec:
  accessModes: ["ReadWriteOnce"]
  resources:
    requests:
      storage: 1Gi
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
      affinity:
        podAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels:
                  app.kubernetes.io/name: vhostd
      securityContext:
        runAsNonRoot: true
        # The group that may read the key, and write the store.
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: vhostd
          image: vhostd:0.4.0
          ports:
            - name: http
              containerPort: 8080
            - name: https
              containerPort: 8443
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
            - name: tls
              mountPath: /srv/vhostd/tls
              readOnly: true
            - name: store
              mountPath: /srv/vhostd/md
            # Large uploads wait here for their script.
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: tmp
          emptyDir: {}
        - name: store
          persistentVolumeClaim:
            claimName: vhostd-store
        - name: tls
          secret:
            secretName: vhostd
            optional: true
            # 0440, which YAML's versions read differently.
            defaultMode: 288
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
    - name: https
      port: 443
      targetPort: https
