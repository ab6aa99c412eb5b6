{% load static %}// Shows pushed alerts, and says so when there is no connection. It never stores a reading: an old one must not pass for new.
const CACHE = "lifelog";
const ICON = "{% static 'web/icon-192.png' %}";
const KEPT = ["/offline", ICON, "{% static 'web/pages.css' %}", "{% static 'web/charts.css' %}", "{% static 'web/dark.css' %}"];

self.addEventListener("install", (event) => {
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(KEPT)).then(() => self.skipWaiting()));
});

self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));

self.addEventListener("fetch", (event) => {
  const { request } = event;
  const path = new URL(request.url).pathname;
  const isPage = request.mode === "navigate" && request.method === "GET" && !path.startsWith("/v1/");
  if (isPage || KEPT.includes(path)) {
    event.respondWith(fetch(request).catch(() => caches.match(isPage ? "/offline" : path)));
  }
});

self.addEventListener("push", (event) => event.waitUntil(notify(event.data.json())));

async function notify(push) {
  // A push can come twice. Browsers want a notification for each, so the second replaces the first without a sound.
  const shown = await self.registration.getNotifications({ tag: push.tag });
  await self.registration.showNotification(push.title, {
    body: push.body,
    tag: push.tag,
    icon: ICON,
    renotify: !shown.some((each) => each.data?.id === push.id),
    requireInteraction: push.type === "alert",
    // A suggestion must never be taken for an alarm, or teach anyone to sleep through one.
    ...(push.type === "suggestion" ? { silent: true } : { vibrate: push.urgent ? [800, 200, 800, 200, 800] : [300, 150, 300] }),
    data: { id: push.id, url: push.patient ? `/patients/${push.patient}` : "/account" },
  });
}

self.addEventListener("notificationclick", (event) => {
  event.notification.close();
  event.waitUntil(self.clients.openWindow(event.notification.data.url));
});
