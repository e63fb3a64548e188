// Trades the token for a cookie, then loads the page that was asked for.

import { request } from "./api.js";
import { byId } from "./dom.js";

byId("login").addEventListener("submit", async (event) => {
  event.preventDefault();
  // No token has other characters, and a header could not carry them.
  const token = byId("token").value.trim().replace(/[^!-~]/g, " ");
  try {
    await request("api/session", { method: "POST", headers: { Authorization: `Bearer ${token}` } });
    location.reload();
  } catch (error) {
    byId("refusal").textContent = error.status === 401 ? "That is not the token." : error.message;
  }
});
